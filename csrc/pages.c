#define _DEFAULT_SOURCE
#include "pages.h"

#include <stdint.h>
#include <stdlib.h>
#ifdef __linux__
#include <sys/mman.h>
#endif

void *bs_allocate(size_t size) {
    char *block = malloc(size);
#ifdef MADV_HUGEPAGE
    const size_t page = 64 * 1024; /* a multiple of any usual page size */
    if (block && size >= 4 * 1024 * 1024)
        madvise(block + (page - (uintptr_t)block % page), size - 2 * page, MADV_HUGEPAGE);
#endif
    return block;
}
