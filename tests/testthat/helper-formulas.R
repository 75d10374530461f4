# Random regressions that cross families, wrappers and terms, with their densities in plain R.

# `d` is a family's density and `p` its distribution function, at a linear predictor `eta`. `a`
# lists its `own` parameters, and `r` draws a response that it allows.
plain_families <- local({
  counts <- function(n) rnbinom(n, 2, mu = 2)
  times <- function(n) rgamma(n, 2, 1)
  shares <- function(n) rbeta(n, 2, 3)
  with_ends <- function(n) pmin(pmax(rnorm(n, 0.5, 0.4), 0), 1)
  hits <- function(n) rbinom(n, 5, 0.3)
  nbinom <- function(y, eta, a) dnbinom(y, a[[1]], mu = exp(eta))
  nbinom1 <- function(y, eta, a) dnbinom(y, exp(eta) / a[[1]], 1 / (1 + a[[1]]))
  poisson <- function(y, eta, a) dpois(y, exp(eta))
  beta <- function(f) function(y, eta, a) f(y, a[[1]] * plogis(eta), a[[1]] * plogis(-eta))
  cut <- function(d, own) {
    positive <- function(y, eta, a) (y > 0) * d(y, eta, a) / (1 - d(0, eta, a))
    list(r = function(n) counts(n) + 1, own = own, d = positive)
  }
  pair <- function(r, own, f, d, p) list(r = r, own = own, d = f(d), p = f(p))
  delay <- function(y, eta, a) {
    lag <- y - eta + a[[2]]
    exp(a[[1]]^2 / (2 * a[[2]]^2) - lag / a[[2]]) * pnorm(lag / a[[1]] - a[[1]] / a[[2]])
  }
  list(
    gaussian = pair(rnorm, "sigma", \(f) \(y, eta, a) f(y, eta, a[[1]]), dnorm, pnorm),
    lognormal = pair(times, "sigma", \(f) \(y, eta, a) f(y, eta, a[[1]]), dlnorm, plnorm),
    weibull = pair(times, "shape", \(f) \(y, eta, a) f(y, a[[1]], exp(eta)), dweibull, pweibull),
    exponential = pair(times, NULL, \(f) \(y, eta, a) f(y, exp(-eta)), dexp, pexp),
    Gamma = pair(times, "shape", \(f) \(y, eta, a) f(y, a[[1]], a[[1]] / exp(eta)), dgamma, pgamma),
    beta_regression = pair(shares, "phi", beta, dbeta, pbeta),
    loglogistic = list(
      r = times, own = "shape", d = \(y, eta, a) dlogis(log(y), eta, 1 / a[[1]]) / y,
      p = \(y, eta, a) plogis(log(pmax(y, 0)), eta, 1 / a[[1]])
    ),
    student_t = list(
      r = rnorm, own = c("sigma", "df"), d = \(y, eta, a) dt((y - eta) / a[[1]], a[[2]]) / a[[1]],
      p = \(y, eta, a) pt((y - eta) / a[[1]], a[[2]])
    ),
    exgaussian = list(
      r = rnorm, own = c("sigma", "beta"), d = \(y, eta, a) delay(y, eta, a) / a[[2]],
      p = \(y, eta, a) pnorm(y, eta - a[[2]], a[[1]]) - ifelse(y == -Inf, 0, delay(y, eta, a))
    ),
    poisson = list(r = counts, d = poisson),
    negative_binomial = list(r = counts, own = "reciprocal_dispersion", d = nbinom),
    nbinom1 = list(r = counts, own = "dispersion", d = nbinom1),
    truncated_poisson = cut(poisson, NULL),
    truncated_negative_binomial = cut(nbinom, "reciprocal_dispersion"),
    truncated_nbinom1 = cut(nbinom1, "dispersion"),
    binomial = list(r = hits, d = \(y, eta, a) dbinom(y, 5, plogis(eta))),
    beta_binomial = list(r = hits, own = "phi", d = beta(function(y, s, t) {
      choose(5, y) * base::beta(y + s, 5 - y + t) / base::beta(s, t)
    })),
    zero_one_inflated_beta = list(r = with_ends, own = c("phi", "coi"), d = beta(dbeta)),
    ordered_beta = list(r = with_ends, own = c("phi", "cut_zero", "cut_gap"), d = \(y, eta, a) {
      above <- cbind(plogis(eta - a[[2]]), plogis(eta - a[[2]] - a[[3]]))
      inside <- (above[, 1] - above[, 2]) * beta(dbeta)(y, eta, a)
      ifelse(y == 0, 1 - above[, 1], ifelse(y == 1, above[, 2], inside))
    })
  )
})

crossed_terms <- c(
  "x", "f", "offset(o)", "(1 | g)", "(x + w | h)", "s(z, k = 5)", "s(v, by = f, k = 4)"
)

# Synthetic data, and the arguments of model_glm() for them.
random_regression <- function(name, rows = 48) {
  family <- plain_families[[name]]
  maybe <- function(chance = 0.5) runif(1) < chance
  side <- function() c("1", crossed_terms[runif(length(crossed_terms)) < 0.3])
  data <- data.frame(
    y = family$r(rows), x = rnorm(rows), w = rnorm(rows), z = runif(rows), v = runif(rows),
    o = rnorm(rows, 0, 0.2), f = gl(2, 1, rows), g = sample(letters[1:5], rows, TRUE),
    h = gl(3, rows / 3), s = runif(rows, 0.5, 1), k = if (maybe(0.3)) c(1, 2, 0, 0.5) else 1
  )
  has_errors <- name == "gaussian" && maybe(0.3)
  sides <- list(
    eta = side(), zi = if (maybe() || name == "zero_one_inflated_beta") side(),
    disp = if (length(family$own) && !has_errors && maybe()) c(side(), "x")
  )
  if (length(sides$zi)) data$y[runif(rows) < 0.25] <- 0
  if (has_errors) data$k <- 1
  kind <- if (length(family$p) && maybe(0.6)) sample(c("right", "left", "interval", "late"), 1)
  is_cut <- data$y != 0 & runif(rows) < 0.4 & length(kind)
  which_end <- switch(kind %||% "none", left = 2, interval = sample(3, rows, TRUE), 1) * is_cut
  data$from <- ifelse(which_end == 2, -Inf, data$y - (which_end == 3) * abs(data$y) / 3)
  data$to <- ifelse(which_end == 1, Inf, data$y)
  data$entry <- if (identical(kind, "late")) data$y - abs(data$y) / 2 - (data$y == 0) else -Inf
  if (identical(kind, "late") && min(data$y) >= 0) data$entry[data$y == 0] <- -1
  data$seen <- 2 - is_cut
  response <- switch(kind %||% "none",
    right = "Surv(y, seen)", left = "Surv(y, seen, type = 'left')", late = "Surv(entry, y, seen)",
    interval = "Surv(from, to, type = 'interval2')",
    if (grepl("^(beta_)?binomial", name)) "cbind(y, 5 - y)" else "y"
  )
  sides <- Filter(length, sides)
  arguments <- c(
    list(reformulate(sides$eta, str2lang(response)), data, name),
    stats::setNames(lapply(sides[-1], reformulate), sprintf("%sformula", names(sides)[-1])),
    if (has_errors) list(se = quote(s)) else list(weights = quote(k))
  )
  list(
    name = name, data = data, sides = sides, arguments = arguments, has_errors = has_errors,
    is_censored = length(kind) > 0
  )
}

# One predictor's `values` and its effects' log density, from the parameters `x` by their names.
plain_predictor <- function(terms, data, x, prefix) {
  fixed <- reformulate(grep("\\||^s\\(", terms, value = TRUE, invert = TRUE))
  design <- model.matrix(fixed, data)
  values <- design %*% x[paste0(prefix, colnames(design))] + ("offset(o)" %in% terms) * data$o
  density <- 0
  for (bar in list(list("(1 | g)", "g", ~1), list("(x + w | h)", "h", ~ x + w))) {
    if (!bar[[1]] %in% terms) next
    design <- model.matrix(bar[[3]], data)
    names <- paste0(prefix, colnames(design))
    of <- function(levels) {
      outer(levels, names, function(level, name) x[sprintf("r_%s[%s,%s]", bar[[2]], level, name)])
    }
    values <- values + rowSums(design * of(data[[bar[[2]]]]))
    pair <- function(a, b) x[sprintf("cor_%s[%s,%s]", bar[[2]], a, b)]
    correlations <- pmax(outer(names, names, pair), t(outer(names, names, pair)), na.rm = TRUE)
    sds <- x[sprintf("sd_%s[%s]", bar[[2]], names)]
    covariance <- `diag<-`(correlations, 1) * outer(sds, sds)
    effects <- of(unique(data[[bar[[2]]]][data$k > 0]))
    # The correlation matrices with three columns have the volume pi^2 / 2.
    density <- density + sum(mvtnorm::dmvnorm(effects, sigma = covariance, log = TRUE)) -
      (length(names) == 3) * log(pi^2 / 2)
  }
  for (term in grep("^s\\(", terms, value = TRUE)) {
    spec <- eval(str2lang(paste0("mgcv::", term)))
    bases <- mgcv::smoothCon(spec, data[data$k > 0, ], absorb.cons = TRUE, diagonal.penalty = TRUE)
    for (basis in bases) {
      name <- paste0(prefix, basis$label)
      effects <- x[sprintf("r_%s[%d]", name, seq_len(basis$rank))]
      values <- values + mgcv::PredictMat(basis, data) %*% c(effects, x[paste0(name, "Fx1")])
      density <- density + sum(dnorm(effects, 0, x[[paste0("sd_", name)]], log = TRUE))
    }
  }
  list(values = drop(values), density = density)
}

# Each row's log likelihood, and the log density of all effects.
plain_regression <- function(case, x) {
  family <- plain_families[[case$name]]
  data <- case$data
  prefixes <- c(eta = "", zi = "zi_", disp = "disp_")[names(case$sides)]
  parts <- Map(plain_predictor, case$sides, list(data), list(x), prefixes)
  eta <- parts$eta$values
  a <- as.list(x[family$own])
  if (length(parts$disp)) a[[1]] <- exp(parts$disp$values)
  if (case$has_errors) a[[1]] <- data$s
  divides <- case$name == "gaussian" && !case$is_censored
  if (divides) a[[1]] <- a[[1]] / sqrt(data$k)
  zero <- plogis(parts$zi$values %||% -Inf)
  own <- family$d(data$y, eta, a)
  chance <- if (case$name == "zero_one_inflated_beta") {
    ifelse(data$y %in% 0:1, zero * dbinom(data$y == 1, 1, a[[2]]), (1 - zero) * own)
  } else {
    ifelse(data$y == 0, zero + (1 - zero) * if (length(family$p)) 0 else own, (1 - zero) * own)
  }
  if (case$is_censored) {
    below <- function(q) ifelse(q == Inf, 1, zero * (q >= 0) + (1 - zero) * family$p(q, eta, a))
    chance <- ifelse(data$from == data$to, chance, below(data$to) - below(data$from)) /
      (1 - below(data$entry))
  }
  list(
    rows = unname(ifelse(data$k > 0, log(chance) * if (divides) 1 else data$k, 0)),
    effects = sum(vapply(parts, `[[`, 0, "density"))
  )
}
