/* McFarland's ziggurat for the standard exponential.
 *
 * Rectangles of area 1 / BS_SLOTS are stacked under the density. A variate picks a slot; if that is
 * a rectangle, it is a uniform times the width. The few other slots stand for the area left. */
#ifndef BS_ZIGGURAT_H
#define BS_ZIGGURAT_H

#include "rng.h"

#define BS_SLOTS 1024

/* From the bottom up, and 0 for a slot that is not a rectangle. */
extern double bs_ziggurat_width[BS_SLOTS];

/* Must be called, by one thread, before the rest is used. Later calls do nothing. */
void bs_ziggurat_build(void);

/* A variate from the area outside the rectangles. */
double bs_ziggurat_rest(bs_streams *rng, int stream);

#endif
