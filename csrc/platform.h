/* What differs between compilers and CPUs. */
#ifndef BS_PLATFORM_H
#define BS_PLATFORM_H

#if defined(__x86_64__) || defined(_M_X64)
#define BS_X86_64 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define BS_ARM64 1
#endif

#ifdef _MSC_VER
#include <intrin.h>
#define BS_INLINE static __forceinline
#define BS_ALIGNED __declspec(align(64))
#define BS_UNROLL
#define bs_atomic_increment _InterlockedIncrement64
#define bs_atomic_exchange _InterlockedExchange
BS_INLINE int lowest_bit(unsigned long bits) {
    unsigned long index;
    _BitScanForward(&index, bits);
    return (int)index;
}
#else
#define BS_INLINE static inline __attribute__((always_inline))
#define BS_ALIGNED _Alignas(64)
#define BS_UNROLL _Pragma("GCC unroll 16")
#define bs_atomic_increment(counter) __atomic_add_fetch(counter, 1, __ATOMIC_RELAXED)
#define bs_atomic_exchange(flag, value) __atomic_exchange_n(flag, value, __ATOMIC_ACQ_REL)
#define lowest_bit __builtin_ctz
#endif

/* Code between these two may use the named instructions, with no flag for the whole build. */
#define BS_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define BS_BEGIN_TARGET(isa)                                                                       \
    BS_PRAGMA(clang attribute push(__attribute__((target(isa))), apply_to = function))
#define BS_END_TARGET BS_PRAGMA(clang attribute pop)
#elif defined(__GNUC__)
#define BS_BEGIN_TARGET(isa) BS_PRAGMA(GCC push_options) BS_PRAGMA(GCC target(isa))
#define BS_END_TARGET BS_PRAGMA(GCC pop_options)
#else
#define BS_BEGIN_TARGET(isa)
#define BS_END_TARGET
#endif

#endif
