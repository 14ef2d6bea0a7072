/* The kernels for AVX2. */
#include "../platform.h"
#include "../kernels.h"

#if BS_X86_64
#include <immintrin.h>
#include <math.h>

BS_BEGIN_TARGET("avx2")

#define NATIVE_WIDTH 4
typedef __m256d native_real;
typedef __m256i native_word;
typedef __m256d native_mask;

#define native_as_word _mm256_castpd_si256
#define native_as_real _mm256_castsi256_pd

#define native_splat _mm256_set1_pd
#define native_load _mm256_loadu_pd
#define native_look_up(t, i) _mm256_setr_pd(t[i[0]], t[i[1]], t[i[2]], t[i[3]])
#define native_store _mm256_storeu_pd
#define native_add _mm256_add_pd
#define native_sub _mm256_sub_pd
#define native_mul _mm256_mul_pd
#define native_div _mm256_div_pd
#define native_sqrt _mm256_sqrt_pd
#define native_min _mm256_min_pd
#define native_max _mm256_max_pd
#define native_less(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define native_choose(mask, a, b) _mm256_blendv_pd(b, a, mask)
#define native_mask_bits _mm256_movemask_pd

#define native_splat_word(x) _mm256_set1_epi64x((long long)(x))
#define native_load_word(p) _mm256_loadu_si256((const __m256i *)(p))
#define native_store_word(p, x) _mm256_storeu_si256((__m256i *)(p), x)
#define native_add_word _mm256_add_epi64
#define native_and _mm256_and_si256
#define native_or _mm256_or_si256
#define native_xor _mm256_xor_si256
#define native_left _mm256_slli_epi64
#define native_right _mm256_srli_epi64

#define KERNELS bs_kernels_avx2
#define KERNELS_NAME "avx2"
#include "../template.h"

BS_END_TARGET
#endif
