# JAGS's distributions, as the records have them.

# The forms of one distribution. Each function in `...` takes one set of parameters, by NIMBLE's
# names, to the arguments of the record. The first has JAGS's own. `ranks` has 0 for a parameter
# that is a number, 1 for a vector and 2 for a matrix. `support` and `ends` are those of
# src/rust/core/src/jags/library.rs, where an end may name a parameter.
jags_forms <- function(record, ..., ranks = 0, support = support_kind(record),
                       ends = ends_of(record)) {
  if (is.character(record)) record <- distributions[[record]]
  lapply(list(...), function(arguments) {
    names <- names(formals(arguments))
    list(
      record = record, arguments = arguments, parameters = names,
      ranks = rep_len(ranks, length(names)), support = support, ends = ends
    )
  })
}

support_kind <- function(record) {
  is_joint <- isTRUE(record$is_joint)
  switch(record$support,
    simplex = , sum_to_zero = , definite = , categories = record$support,
    counts = , binomial = if (is_joint) "compositions" else "counts",
    if (is_joint) "vectors" else "numbers"
  )
}

ends_of <- function(record) {
  switch(record$support,
    positive = , counts = list(0, Inf), proportions = , simplex = list(0, 1),
    binomial = list(0, "size"), interval = list("min", "max"), list(-Inf, Inf)
  )
}

# Here the function gives the log of each category's chance.
jags_categories <- function(chances, ranks) {
  jags_forms(list(support = "categories"), chances, ranks = ranks)
}

# The categories between some cutpoints, of a value that follows this record.
chances_between <- function(record, location, cutpoints) {
  ends <- c(list(-Inf), as.list(cutpoints - location), Inf)
  mass <- function(k) log_mass_between(distributions[[record]], ends[[k]], ends[[k + 1]], list())
  is_sorted <- all(cutpoints[-1] >= cutpoints[-length(cutpoints)])
  unlist(lapply(seq_len(length(cutpoints) + 1), mass)) + unless(is_sorted, 0, NaN)
}

# JAGS takes a matrix that is not symmetric for invalid. A factor would read only half of it.
symmetric <- function(x) {
  is_skew <- abs(x - t(x)) > 1e-6 * (abs(x) + abs(t(x))) + 1e-12 * max(abs(diag(x)))
  x[1] <- x[1] + unless(any(is_skew[upper.tri(x)] & (x != t(x))[upper.tri(x)]), NaN, 0)
  x
}

# Fisher's noncentral hypergeometric distribution, without its constant.
hypergeometric_kernel <- list(
  support = "counts",
  log_density = function(x, n1, n2, m1, psi) {
    ways <- lchoose(n1, x) + lchoose(n2, m1 - x) + xlogy(x, psi)
    unless(x > n1 | m1 - x > n2, -Inf, unless(psi <= 0, NaN, ways))
  }
)

# nolint start: object_name_linter.

jags_distributions <- list(
  dnorm = jags_forms(
    "normal", function(mean, tau) list(mean, 1 / sqrt(tau)), function(mean, sd) list(mean, sd),
    function(mean, var) list(mean, sqrt(var))
  ),
  dlnorm = jags_forms(
    "lognormal", function(meanlog, taulog) list(meanlog, 1 / sqrt(taulog)),
    function(meanlog, sdlog) list(meanlog, sdlog),
    function(meanlog, varlog) list(meanlog, sqrt(varlog))
  ),
  dt = jags_forms(
    "student_t", function(mu, tau, df) list(df = df, location = mu, scale = 1 / sqrt(tau)),
    function(mu, sigma, df) list(df = df, location = mu, scale = sigma),
    function(mu, sigma2, df) list(df = df, location = mu, scale = sqrt(sigma2))
  ),
  dnt = jags_forms("noncentral_t", function(mu, tau, df) list(df, mu, 1 / sqrt(tau))),
  dlogis = jags_forms(
    "logistic", function(location, rate) list(location, 1 / rate),
    function(location, scale) list(location, scale)
  ),
  ddexp = jags_forms(
    "laplace", function(location, rate) list(location, 1 / rate),
    function(location, scale) list(location, scale),
    function(location, var) list(location, sqrt(var / 2))
  ),
  dunif = jags_forms("uniform", function(min, max) list(min, max)),
  dbeta = jags_forms("beta", function(shape1, shape2) list(shape1, shape2), function(mean, sd) {
    total <- mean * (1 - mean) / sd^2 - 1
    list(mean * total, (1 - mean) * total)
  }),
  dgamma = jags_forms(
    "gamma", function(shape, rate) list(shape, rate = rate),
    function(shape, scale) list(shape, rate = 1 / scale),
    function(mean, sd) list((mean / sd)^2, rate = mean / sd^2)
  ),
  dexp = jags_forms("exponential", function(rate) list(rate), function(scale) list(1 / scale)),
  df = jags_forms("fisher", function(df1, df2) list(df1, df2)),
  dchisqr = jags_forms("chi_squared", function(df) list(df)),
  dnchisqr = jags_forms("noncentral_chi_squared", function(df, ncp) list(df, ncp)),
  dweib = jags_forms(
    "hazard_weibull", function(shape, lambda) list(shape, lambda),
    function(shape, scale) list(shape, scale^-shape), function(shape, rate) list(shape, rate^shape)
  ),
  dgen.gamma = jags_forms(
    "generalized_gamma", function(shape, rate, power) list(shape, rate, power)
  ),
  dpar = jags_forms("pareto", function(shape, min) list(shape, min), ends = list("min", Inf)),
  dscaled.gamma = jags_forms("half_t_precision", function(scale, df) list(scale, df)),
  dnormmix = jags_forms(
    "normal_mixture", function(mean, tau, prob) list(mean, 1 / sqrt(tau), prob),
    function(mean, sd, prob) list(mean, sd, prob), ranks = 1, support = "numbers"
  ),
  dbern = jags_forms("binomial", function(prob) list(1, prob), ends = list(0, 1)),
  dbin = jags_forms("binomial", function(prob, size) list(size, prob)),
  dpois = jags_forms("poisson", function(lambda) list(lambda)),
  dnegbin = jags_forms("negative_binomial", function(prob, size) list(size = size, prob = prob)),
  dbetabin = jags_forms("beta_binomial", function(shape1, shape2, size) list(size, shape1, shape2)),
  dhyper = jags_forms(
    hypergeometric_kernel, function(n1, n2, m1, psi) list(n1, n2, m1, psi),
    support = "kernel", ends = list(0, "m1")
  ),
  dcat = jags_categories(function(prob) log_shares(prob), 1),
  dordered.logit = jags_categories(function(mu, cuts) chances_between("logistic", mu, cuts), 0:1),
  dordered.probit = jags_categories(function(mu, cuts) chances_between("normal", mu, cuts), 0:1),
  dmulti = jags_forms("multinomial", function(prob, size) list(size, prob), ranks = 1:0),
  dsample = jags_forms(
    "conditional_bernoulli", function(prob, size) list(prob, size), ranks = 1:0, ends = list(0, 1)
  ),
  ddirch = jags_forms("dirichlet", function(alpha) list(alpha), ranks = 1),
  dmnorm = c(
    jags_forms(
      "precision_t", function(mean, prec) list(mean, chol(symmetric(prec)), Inf), ranks = 1:2
    ),
    jags_forms(
      "multivariate_normal", function(mean, cov) list(mean, chol(symmetric(cov))), ranks = 1:2
    )
  ),
  dmt = c(
    jags_forms(
      "precision_t", function(mu, prec, df) list(mu, chol(symmetric(prec)), df), ranks = c(1, 2, 0)
    ),
    jags_forms(
      "multivariate_t", function(mu, scale, df) list(mu, chol(symmetric(scale)), df),
      ranks = c(1, 2, 0)
    )
  ),
  dwish = jags_forms(
    "wishart", function(R, df) list(symmetric(R), df),
    function(S, df) list(chol2inv(chol(symmetric(S))), df), ranks = c(2, 0)
  ),
  dscaled.wishart = jags_forms("half_t_wishart", function(scale, df) list(scale, df), ranks = 1:0),
  drw1 = jags_forms(
    "centred_walk", function(tau, x) list(sqrt((x[-1] - x[-length(x)]) / tau)), ranks = 0:1
  )
)

jags_distributions$dmnorm.vcov <- jags_distributions$dmnorm[2]

# nolint end

# The last two are NIMBLE's.
jags_aliases <- c(
  dchisq = "dchisqr", dnchisq = "dnchisqr", dweibull = "dweib", dggamma = "dgen.gamma",
  dbinom = "dbin", dnbinom = "dnegbin", dmultinom = "dmulti", ddirich = "ddirch",
  dbetabinom = "dbetabin", dmvt = "dmt", dconstraint = "dbern"
)

# What other dialects and modules have, with what to write.
foreign_distributions <- c(
  dflat = "It is improper. Use a wide prior, such as `dnorm(0, 1.0E-6)`.",
  dhalfflat = "It is improper. Use a wide prior, such as `dnorm(0, 1.0E-6) T(0,)`.",
  dloglik = "Use the zeros trick: observe 0 from `dpois(C - log.likelihood)`.",
  dinvgamma = "Give the reciprocal a `dgamma()`.",
  dinvwish = "Give the inverse a `dwish()`.",
  dgeom = "Use `dnegbin(p, 1)`.",
  dcauchy = "Use `dt(mu, tau, 1)`.",
  dmstate = "Give `mexp(time * Q)` a name, and use `dcat()` of its row.",
  dlkj_corr_cholesky = "Use `dscaled.wishart()`, or `par_correlation()` in `model_custom()`."
)
foreign_distributions[c("car.normal", "car.proper", "car.l1", "dcar_normal", "dcar_proper")] <-
  "Write the field's density in R for `model_custom()`, as `vignette(\"latent\")` does."
