data { int centred; int N; int J; vector[N] y; matrix[N, 2] X; array[N] int county; }
parameters { vector[J] z; vector[2] beta; real mu; vector<lower=0>[2] sigma; }
transformed parameters { vector[J] alpha = centred ? z : mu + sigma[1] * z; }
model {
  if (centred) z ~ normal(mu, sigma[1]); else z ~ std_normal();
  beta ~ normal(0, 10); mu ~ normal(0, 10); sigma ~ std_normal();
  y ~ normal(alpha[county] + X * beta, sigma[2]);
}
