/* The kernels for NEON, which every 64-bit Arm CPU has. */
#include "../platform.h"
#include "../kernels.h"

#if BS_ARM64
#include <arm_neon.h>
#include <math.h>

#define NATIVE_WIDTH 2
typedef float64x2_t native_real;
typedef uint64x2_t native_word;
typedef uint64x2_t native_mask;

#define native_as_word vreinterpretq_u64_f64
#define native_as_real vreinterpretq_f64_u64

#define native_splat vdupq_n_f64
#define native_load vld1q_f64
#define native_look_up(t, i) vcombine_f64(vld1_f64(t + i[0]), vld1_f64(t + i[1]))
#define native_store vst1q_f64
#define native_add vaddq_f64
#define native_sub vsubq_f64
#define native_mul vmulq_f64
#define native_div vdivq_f64
#define native_sqrt vsqrtq_f64
/* vminq and vmaxq treat NaN and signed zeros differently from the other instruction sets. */
#define native_min(a, b) vbslq_f64(vcltq_f64(a, b), a, b)
#define native_max(a, b) vbslq_f64(vcgtq_f64(a, b), a, b)
#define native_less vcltq_f64
#define native_choose vbslq_f64
#define native_mask_bits(mask) ((vgetq_lane_u64(mask, 0) & 1) | (vgetq_lane_u64(mask, 1) & 2))

#define native_splat_word vdupq_n_u64
#define native_load_word vld1q_u64
#define native_store_word vst1q_u64
#define native_add_word vaddq_u64
#define native_and vandq_u64
#define native_or vorrq_u64
#define native_xor veorq_u64
#define native_left vshlq_n_u64
#define native_right vshrq_n_u64

#define KERNELS bs_kernels_neon
#define KERNELS_NAME "neon"
#include "../template.h"
#endif
