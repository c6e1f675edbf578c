/* models/stiff.yaml for deSolve's dede. */
#include <R.h>
#include <R_ext/Rdynload.h>

static double values[3], survival;
static void (*past_value)(double, int *, int, double *);

void set_parameters(void (*receive)(int *, double *)) {
    int count = 3;
    receive(&count, values);
    survival = exp(-0.001 * values[2]);
    if (!past_value) past_value = (void (*)(double, int *, int, double *))R_GetCCallable("deSolve", "lagvalue");
}

void rates(int *size, double *t, double *y, double *dy, double *out, int *flags) {
    const double beta = values[0], k = values[1], tau = values[2];
    double earlier[2] = {0.99, 0};
    int delayed[2] = {0, 2};
    if (*t > tau) past_value(*t - tau, delayed, 2, earlier);
    dy[0] = 0.001 * (1 - y[0]) - beta * y[0] * y[2];
    dy[1] = survival * beta * earlier[0] * earlier[1] - 0.101 * y[1];
    dy[2] = k * (2 * y[1] * (1 - y[2]) - y[2]);
}
