functions {
  array[] real rates(real t, array[] real z, array[] real theta, array[] real x_r, array[] int x_i) {
    return {(theta[1] - theta[2] * z[2]) * z[1], (theta[4] * z[1] - theta[3]) * z[2]};
  }
}
data { array[20] real ts; array[2] real y_init; array[20, 2] real y; }
transformed data { array[0] real x_r; array[0] int x_i; }
parameters { array[4] real<lower=0> theta; array[2] real<lower=0> z_init; array[2] real<lower=0> sigma; }
model {
  array[20, 2] real z = integrate_ode_rk45(rates, z_init, 0, ts, theta, x_r, x_i, 1e-5, 1e-3, 500);
  theta ~ normal({1.0, 0.05, 1.0, 0.05}, {0.5, 0.05, 0.5, 0.05});
  sigma ~ lognormal(-1, 1); z_init ~ lognormal(log(10), 1);
  y_init ~ lognormal(log(z_init), sigma);
  for (k in 1:2) y[, k] ~ lognormal(log(z[, k]), sigma[k]);
}
