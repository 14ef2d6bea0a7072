/* The kernels' log and exp for one number. Unlike libm's, they give the same bits everywhere. */
#ifndef BS_SCALAR_H
#define BS_SCALAR_H

double bs_log(double x);
double bs_log1p(double x);
double bs_exp(double x);
double bs_expm1(double x);

#endif
