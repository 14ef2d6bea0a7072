/* The kernels for any CPU. */
#include "../kernels.h"
#include "portable.h"

#define KERNELS bs_kernels_portable
#define KERNELS_NAME "portable"
#include "../template.h"
