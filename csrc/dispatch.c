#include <string.h>

#include "kernels.h"
#include "platform.h"
#include "ziggurat.h"

extern const bs_kernels bs_kernels_avx512, bs_kernels_avx2, bs_kernels_neon, bs_kernels_portable;

#if BS_X86_64
/* Features in leaf 7 of cpuid, and the sets of registers that each needs the system to save. */
enum { HAS_AVX2 = 1 << 5, HAS_AVX512F = 1 << 16, AVX_REGISTERS = 0x06, AVX512_REGISTERS = 0xe6 };

#ifdef _MSC_VER
static void cpuid(unsigned leaf, unsigned out[4]) { __cpuidex((int *)out, (int)leaf, 0); }
static unsigned saved_registers(void) { return (unsigned)_xgetbv(0); }
#else
#include <cpuid.h>
static void cpuid(unsigned leaf, unsigned out[4]) {
    __cpuid_count(leaf, 0, out[0], out[1], out[2], out[3]);
}

static unsigned saved_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}
#endif

static int supports(unsigned features, unsigned registers) {
    const unsigned osxsave_and_avx = 1u << 27 | 1u << 28;
    unsigned out[4];
    cpuid(0, out);
    if (out[0] < 7)
        return 0;
    cpuid(1, out);
    if ((out[2] & osxsave_and_avx) != osxsave_and_avx)
        return 0;
    cpuid(7, out);
    return (out[1] & features) == features && (saved_registers() & registers) == registers;
}
#endif

const bs_kernels *bs_kernels_find(const char *name) {
    bs_ziggurat_build();
#if BS_X86_64
    if (!strcmp(name, bs_kernels_avx512.name) && supports(HAS_AVX2 | HAS_AVX512F, AVX512_REGISTERS))
        return &bs_kernels_avx512;
    if (!strcmp(name, bs_kernels_avx2.name) && supports(HAS_AVX2, AVX_REGISTERS))
        return &bs_kernels_avx2;
#elif BS_ARM64
    if (!strcmp(name, bs_kernels_neon.name))
        return &bs_kernels_neon;
#endif
    return !strcmp(name, bs_kernels_portable.name) ? &bs_kernels_portable : NULL;
}
