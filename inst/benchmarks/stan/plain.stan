// The posteriors of plain-models.R in one program, which spares a compilation for each.
// `which` picks the model, and each takes the parameters and data that it needs.
functions {
  vector effects_lp(vector x, real centre, real scale, int centred) {
    if (centred) {
      x ~ normal(centre, scale);
      return x;
    }
    x ~ std_normal();
    return centre + scale * x;
  }
}
data {
  int which; int centred; int N; int K; array[6] int sizes;
  vector[N] y; matrix[N, K] X; array[N] int count; array[N] int trials; array[N] int g; array[N] int h; vector[4] known;
  real limit;
}
transformed data {
  array[N] real places = to_array_1d(X[, 1]);
}
parameters {
  vector[sizes[1]] u; vector[sizes[2]] v; vector[sizes[3]] w; vector[sizes[4]] b;
  vector<lower=0>[sizes[5]] s; vector<lower=0, upper=limit>[sizes[6]] p;
}
model {
  if (which == 1) {  // arK
    b ~ normal(0, 10); s ~ cauchy(0, 2.5); y ~ normal(X * b, s[1]);
  } else if (which == 2) {  // earnings
    y ~ normal(X * b, s[1]);
  } else if (which == 3) {  // garch
    vector[N] level;
    real beta = p[2] * (1 - p[1]);
    level[1] = square(known[1]);
    for (t in 2:N) level[t] = s[1] + p[1] * square(y[t - 1] - b[1]) + beta * level[t - 1];
    y ~ normal(b[1], sqrt(level));
    target += log1m(p[1]);
  } else if (which == 4) {  // gp_pois_regr
    matrix[N, N] C = add_diag(cov_exp_quad(places, s[2], s[1]), 1e-10);
    u ~ std_normal(); s[1] ~ gamma(25, 4); s[2] ~ normal(0, 2);
    count ~ poisson_log(cholesky_decompose(C) * u);
  } else if (which == 5) {  // kidiq
    s ~ cauchy(0, 2.5); y ~ normal(X * b, s[1]);
  } else if (which == 6) {  // kilpisjarvi
    b ~ normal(known[1:2], known[3:4]); y ~ normal(X * b, s[1]);
  } else if (which == 7) {  // eight_schools
    b ~ normal(0, 5); s ~ cauchy(0, 5); y ~ normal(effects_lp(u, b[1], s[1], centred), X[, 1]);
  } else if (which == 8) {  // seeds
    b ~ normal(0, 1000); s ~ gamma(0.001, 0.001);
    count ~ binomial_logit(trials, X * b + effects_lp(u, 0, inv_sqrt(s[1]), centred));
  } else if (which == 9) {  // radon-intercepts
    b ~ normal(0, 10); s ~ std_normal();
    y ~ normal(effects_lp(u, b[3], s[1], centred)[g] + X * b[1:2], s[2]);
  } else if (which == 10 || which == 11) {  // radon-slopes and rats
    b ~ normal(0, which == 10 ? 10 : 100);
    if (which == 10) s ~ std_normal();
    y ~ normal(effects_lp(u, b[1], s[1], centred)[g] + effects_lp(v, b[2], s[2], centred)[g] .* X[, 1], s[3]);
  } else if (which == 12) {  // pilots
    b ~ std_normal();
    y ~ normal(effects_lp(u, 10 * b[1], p[1], centred)[g] + effects_lp(v, 10 * b[2], p[2], centred)[h], p[3]);
  } else if (which == 13) {  // peregrines, without the bounds that its coefficients never reach
    count ~ poisson_log(X * b + effects_lp(u, 0, p[1], centred));
  } else {  // item-response
    vector[sizes[2]] a = exp(effects_lp(v, 0, s[2], centred));
    b ~ normal(0, 5); s ~ cauchy(0, 2);
    count ~ bernoulli_logit(a[h] .* (effects_lp(u, 0, s[1], centred)[g] - effects_lp(w, b[1], s[3], centred)[h]));
  }
}
