// The solver has the tolerance and the limit of steps that atune has.
functions {
  array[] real rates(real t, array[] real y, array[] real theta, array[] real x_r, array[] int x_i) {
    real infections = theta[1] * y[1] * y[2] / 763;
    return {-infections, infections - theta[2] * y[2]};
  }
}
data { int T; array[T] real times; array[T] int cases; }
transformed data { array[0] real x_r; array[0] int x_i; }
parameters { real<lower=0> beta; real<lower=0> gamma; real<lower=0> phi_inv; }
model {
  array[T, 2] real y = integrate_ode_rk45(
    rates, {762.0, 1.0}, 0, times, {beta, gamma}, x_r, x_i, 1e-6, 1e-6, 2000);
  beta ~ normal(1, 1); gamma ~ normal(0.4, 0.5); phi_inv ~ exponential(5);
  cases ~ neg_binomial_2(y[, 2], 1 / phi_inv);
}
