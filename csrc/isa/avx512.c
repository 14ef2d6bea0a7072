/* The kernels for AVX-512. */
#include "../platform.h"
#include "../kernels.h"

#if BS_X86_64
#include <immintrin.h>
#include <math.h>

BS_BEGIN_TARGET("avx512f")

#define NATIVE_WIDTH 8
typedef __m512d native_real;
typedef __m512i native_word;
typedef __mmask8 native_mask;

#define native_as_word _mm512_castpd_si512
#define native_as_real _mm512_castsi512_pd

#define native_splat _mm512_set1_pd
#define native_load _mm512_loadu_pd
#define native_look_up(t, i)                                                                       \
    _mm512_setr_pd(t[i[0]], t[i[1]], t[i[2]], t[i[3]], t[i[4]], t[i[5]], t[i[6]], t[i[7]])
#define native_store _mm512_storeu_pd
#define native_add _mm512_add_pd
#define native_sub _mm512_sub_pd
#define native_mul _mm512_mul_pd
#define native_div _mm512_div_pd
#define native_sqrt _mm512_sqrt_pd
#define native_min _mm512_min_pd
#define native_max _mm512_max_pd
#define native_less(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#define native_choose(mask, a, b) _mm512_mask_blend_pd(mask, b, a)
#define native_mask_bits(mask) (mask)

#define native_splat_word(x) _mm512_set1_epi64((long long)(x))
#define native_load_word(p) _mm512_loadu_si512((const __m512i *)(p))
#define native_store_word(p, x) _mm512_storeu_si512((__m512i *)(p), x)
#define native_add_word _mm512_add_epi64
#define native_and _mm512_and_si512
#define native_or _mm512_or_si512
#define native_xor _mm512_xor_si512
#define native_left _mm512_slli_epi64
#define native_right _mm512_srli_epi64
#define native_rotate _mm512_rol_epi64

#define KERNELS bs_kernels_avx512
#define KERNELS_NAME "avx512"
#include "../template.h"

BS_END_TARGET
#endif
