// The forward algorithm for two states, with chances that are scaled at each step.
data { int N; vector[N] y; }
parameters { vector[2] mu; real<lower=0> calm; real<lower=0> extra; vector<lower=0, upper=1>[2] stay; }
model {
  vector[N] first = exp(-0.5 * square((y - mu[1]) / calm)) / calm;
  vector[N] second = exp(-0.5 * square((y - mu[2]) / (calm + extra))) / (calm + extra);
  vector[N] total;
  real chance = 0.5;
  for (t in 1:N) {
    real joint = chance * first[t];
    total[t] = joint + (1 - chance) * second[t];
    chance = 1 - stay[2] + (stay[1] + stay[2] - 1) * joint / total[t];
  }
  target += sum(log(total));
  mu ~ std_normal(); calm ~ exponential(1); extra ~ exponential(1); stay ~ beta(8, 2);
}
