/* models/sweep.yaml for deSolve's dede. */
#include <R.h>
#include <R_ext/Rdynload.h>

static double values[6];
static void (*past_value)(double, int *, int, double *);

void set_parameters(void (*receive)(int *, double *)) {
    int count = 6;
    receive(&count, values);
    if (!past_value) past_value = (void (*)(double, int *, int, double *))R_GetCCallable("deSolve", "lagvalue");
}

void rates(int *size, double *t, double *y, double *dy, double *out, int *flags) {
    const double beta = values[0], mu = values[1], gamma = values[2], delta = values[3], alpha = values[4], tau = values[5];
    double earlier = 0.05;
    int infected = 1;
    if (*t > tau) past_value(*t - tau, &infected, 1, &earlier);
    const double incidence = beta * y[0] * earlier / (1 + alpha * earlier);
    dy[0] = mu * (1 - y[0]) - incidence + delta * y[2];
    dy[1] = incidence - (mu + gamma) * y[1];
    dy[2] = gamma * y[1] - (mu + delta) * y[2];
}
