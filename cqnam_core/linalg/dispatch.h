/* For loops that are compiled for several instruction sets, of which the loader picks one.
 *
 * Sums run in LANES separate parts, which lets the compiler use vector instructions without
 * reordering any arithmetic, so every version gives the same bits.
 */
#ifndef CQNAM_DISPATCH_H
#define CQNAM_DISPATCH_H

#include <stdlib.h> /* which says whether the C library is GNU's */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !CQNAM_CHECKED
#define DISPATCHED __attribute__((target_clones("avx512f", "avx2", "default"), unused))
#else
#define DISPATCHED
#endif

#define LANES 8 /* four sums of this many parts fit the registers of AVX2 */
#define EACH_LANE _Pragma("omp simd") for (int l = 0; l < LANES; l++)

#endif
