test_that("truncation is normalised, and censoring is not", {
  truncated <- jags_fit("m ~ dnorm(0, 1); x ~ dnorm(m, 1) T(0,); y ~ dnorm(x, 1.0E-10)", y = 0)
  expect_normal(truncated, "m")
  censored <- jags_fit(
    "m ~ dnorm(0, 1); x ~ dnorm(m, 1); y ~ dinterval(x, 0)", y = 1, monitor = c("m", "x")
  )
  expect_identical(attr(censored, "atune")$model$parameters, "m")
  expect_mean(censored, function(x) x[, "m"], 1 / sqrt(pi))
  expect_margin(censored, "x", 2 / sqrt(pi), 2 - 4 / pi, function(p) qnorm((1 + p) / 2, 0, sqrt(2)))
  # Here another node reads the value, so it is sampled within its limits.
  used <- jags_fit("x ~ dnorm(0, 0.5); y ~ dinterval(x, 0); w ~ dnorm(x, 1.0E-10)", y = 1, w = 0)
  expect_margin(used, "x", 2 / sqrt(pi), 2 - 4 / pi, function(p) qnorm((1 + p) / 2, 0, sqrt(2)))
  counts <- jags("r ~ dexp(1); n ~ dpois(r) T(1,); y ~ dinterval(n, c(2, 5))", y = 1, monitor = "n")
  expect_equal(c(log_density(counts, c(r = 2))), log(sum(dpois(3:5, 2)) / (1 - exp(-2))) - 2)
  expect_counts(c(table(reported_at(counts, c(r = 2), 2000))), dpois(3:5, 2) / sum(dpois(3:5, 2)))
  rounded <- jags("m ~ dnorm(0, 1); x ~ dnorm(m, 1); y ~ dround(x, 1)", y = 0.3)
  expect_equal(c(log_density(rounded, c(m = 0))), log(diff(pnorm(c(0.25, 0.35))) * dnorm(0)))
})

test_that("supports that depend on other nodes need no bounds", {
  flat <- "y ~ dnorm(a + b + c + d, 1.0E-12)"
  fit <- jags_fit(
    paste("a ~ dunif(0, 1); b ~ dunif(a, 1); c ~ dexp(1) T(a,); d ~ dnorm(a, 1) T(, a)
          share <- (b - a) / (1 - a); over <- c - a; under <- a - d;", flat),
    y = 0, monitor = c("a", "share", "over", "under")
  )
  expect_beta(fit, "a", 1, 1)
  expect_beta(fit, "share", 1, 1)
  expect_margin(fit, "over", 1, 1, qexp)
  expect_margin(fit, "under", sqrt(2 / pi), 1 - 2 / pi, function(p) qnorm((1 + p) / 2))
  # The data bound this one.
  edge <- jags_fit("top ~ dpar(3, 1); for (i in 1:4) { y[i] ~ dunif(0, top) }", y = c(1, 5, 2, 3))
  expect_margin(edge, "top", 35 / 6, 25 * 7 / (36 * 5), function(p) 5 * (1 - p)^(-1 / 7))
  parts <- jags_fit(
    "a ~ dgamma(2, 1); b ~ dgamma(3, 1); c ~ dgamma(1, 1); y ~ dsum(a, b, c)", y = 2
  )
  for (k in 1:3) expect_beta(parts, letters[k], c(2, 3, 1)[k], 6 - c(2, 3, 1)[k], width = 2)
})

test_that("constrained vectors and matrices have their conjugate posteriors", {
  shares <- jags_fit("p[1:4] ~ ddirch(c(0.5, 0, 2, 1)); y ~ dmulti(p, 7)", y = c(1, 0, 4, 2))
  expect_beta(shares, "p[1]", 1.5, 9)
  expect_true(all(as.matrix(shares)[, "p[2]"] == 0))
  y <- cbind(sin(1:6), cos(2 * 1:6))
  precision <- jags_fit(
    "W ~ dwish(R, 3); for (i in 1:6) { y[i, ] ~ dmnorm(c(0, 0), W) }", y = y, R = diag(2)
  )
  scale <- solve(diag(2) + crossprod(y))
  expect_margin(
    precision, "W[2,2]", 9 * scale[4], 18 * scale[4]^2, function(p) scale[4] * qchisq(p, 9)
  )
  expect_mean(precision, function(x) x[, "W[1,2]"], 9 * scale[2])
  walk <- jags_fit(
    "x ~ drw1(4, 1:5); step <- x[3] - x[2]; y ~ dnorm(x[1], 1.0E-12)", y = 0, monitor = "step"
  )
  expect_normal(walk, "step", 0, 0.5)
})

test_that("nodes that are only sorted are sampled in order, and reported in any", {
  fit <- jags_fit(
    "for (k in 1:3) { u[k] ~ dunif(0, 1) }; s <- sort(u); y ~ dbin(s[1], 5)", y = 0,
    monitor = c("u", "s")
  )
  expect_beta(fit, "s[1]", 1, 8)
  expect_mean(fit, function(x) x[, "u[2]"] == x[, "s[1]"], 1 / 3)
})

test_that("vague priors, missing values and the zeros and ones tricks need no starts", {
  y <- c(1010, 985, NA, 1003, 990, 1012, 1021, NA, 979, 1000)
  seen <- y[!is.na(y)]
  fit <- jags_fit(
    "for (i in 1:10) { y[i] ~ dnorm(m, tau) }; m ~ dnorm(0, 1.0E-12); tau ~ dgamma(0.001, 0.001)",
    y = y, monitor = c("tau", "y[3]")
  )
  rate <- 0.001 + 3.5 * var(seen)
  expect_margin(fit, "tau", 3.501 / rate, 3.501 / rate^2, function(p) qgamma(p, 3.501, rate))
  expect_mean(
    fit, function(x) x[, "y[3]"] < mean(seen) + qt(0.05, 7) * sd(seen) * sqrt(9 / 8), 0.05
  )
  zeros <- jags_fit("m ~ dnorm(0, 1); zero ~ dpois(10000 + (m - 2)^2 / 2)", zero = 0)
  expect_normal(zeros, "m", 1, sqrt(0.5))
  ones <- jags_fit("m ~ dnorm(0, 1); one ~ dbern(dnorm(2, m, 1) / 1000)", one = 1)
  expect_normal(ones, "m", 1, sqrt(0.5))
})

test_that("nodes without observed descendants are drawn afterwards, and restrict nothing", {
  fit <- jags_fit("
    x[1] ~ dnorm(0, 1)
    for (t in 2:4) { x[t] ~ dnorm(x[t - 1], 1) }
    k ~ dcat(c(1, 3)); n ~ dbin(0.5, 2 * k); p[1:2] ~ ddirch(c(2, 3)); b ~ dbetabin(1, 1, 3)
    cut ~ dgamma(2, 1) T(, 1)", monitor = c("x", "n", "p", "b", "cut"))
  expect_normal(fit, "x[4]", 0, 2)
  expect_mean(fit, function(x) x[, "n"] == 0, 1 / 16 + 3 / 64)
  expect_beta(fit, "p[1]", 2, 3)
  expect_counts(c(table(as.matrix(fit)[, "b"])), rep(0.25, 4))
  expect_mean(fit, function(x) x[, "cut"] < 0.5, pgamma(0.5, 2) / pgamma(1, 2))
  text <- "m ~ dnorm(0, 1); y ~ dnorm(m, 1); bad ~ dpois(m)"
  expect_normal(jags_fit(text, y = 0), "m", 0, sqrt(0.5))
  expect_warning(
    quick(jags(text, y = 0, monitor = "bad")), "`bad`", class = "atune_monitor_warning"
  )
})

test_that("vectors that are drawn afterwards are independent, each about its own location", {
  text <- "for (i in 1:3) { x[i, 1:2] ~ dmnorm(c(i, -i), P * (1 + (i == 3))) }
           for (i in 1:3) { n[i, 1:2] ~ dmulti(c(1, 3), 5) }"
  model <- jags(text, P = rbind(2:1, 1:2), monitor = c("x", "n"))
  fit <- atune(model, seed = 1)
  expect_normal(fit, "x[2,1]", 2, sqrt(2 / 3))
  expect_normal(fit, "x[3,2]", -3, sqrt(1 / 3))
  expect_mean(fit, function(x) (x[, "x[1,1]"] - 1) * (x[, "x[1,2]"] + 1), -1 / 3)
  expect_mean(fit, function(x) (x[, "x[1,1]"] - 1) * (x[, "x[2,1]"] - 2), 0)
  expect_mean(fit, function(x) x[, "n[1,1]"] * x[, "n[2,2]"], 25 * 3 / 16)
  expect_same_draws(unchecked(sample_more(quick(model, draws = 7), 5)), quick(model, draws = 12))
})

test_that("JAGS's inits are starts", {
  model <- five_sites()
  starts <- function(init, chains = 2) check_init(init, model, chains, 1)
  own <- list(psi = 0.3, p = 0.6, z = rep(1, 5), .RNG.name = "base::Wichmann-Hill", .RNG.seed = 1)
  expect_identical(expect_silent(starts(own)), rep(list(c(p = 0.6, psi = 0.3)), 2))
  expect_identical(starts(list(own, replace(own, "p", 0.1)))[[2]], c(p = 0.1, psi = 0.3))
  expect_identical(starts(function(chain) list(p = chain / 4))[[2]][["p"]], 0.5)
  expect_length(unique(starts(function() own["z"])), 2)
  expect_length(starts(own[3:5], 3), 3)
  expect_gt(starts(list(p = 0, psi = NA))[[1]][["p"]], 0)
  expect_warning(quick(model, init = list(pp = 0.5)), "`pp`", class = "atune_init_warning")
  expect_error(starts(list(p = 2)), "at `p`. It must be above 0 and below 1")
  expect_error(starts(list(p = c(0.1, 0.2))), "size 1")
  nested <- jags("a ~ dunif(0, 1); b ~ dunif(a, 2); w ~ ddirch(c(1, 1)); y ~ dnorm(b, w[1])", y = 1)
  given <- list(a = 0.5, b = 0.8, w = c(0.3, 0.7))
  expect_equal(
    unname(start_values(nested, rbind(as_start(nested, given)))[1, ]),
    unlist(given, use.names = FALSE)
  )
  expect_error(as_start(nested, replace(given, "b", 0.4)), "above 0.5 and below 2")
})

test_that("a start that cannot be found is blamed on a node", {
  model <- jags(
    "p ~ dunif(0, 1)\n for (i in 1:2) { y[i] ~ dbern(p + x[i]) }", y = c(1, 1), x = c(0, 2)
  )
  expect_error(
    quick(model), "line 2 of `model`, at `y[2]`", fixed = TRUE, class = "atune_start_error"
  )
  wall <- jags("m ~ dnorm(0, 1); one ~ dbern(step(m))", one = 1)
  expect_error(quick(wall, init = list(m = -1)), "At `init`.*`one`", class = "atune_start_error")
})

test_that("a fit is the same in parts, after saving, and on workers", {
  model <- five_sites(monitor = c("p", "z", "y[4,2]", "new", "w", "deviance"))
  whole <- quick(model, draws = 30)
  file <- withr::local_tempfile()
  saveRDS(quick(model, draws = 11), file)
  jags("other ~ dnorm(0, 1)")
  expect_same_draws(unchecked(sample_more(readRDS(file), 19)), whole)
  expect_same_draws(quick(model, draws = 30, cores = 2), whole)
  skip_if_not_installed("future")
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_same_draws(quick(model, draws = 30, future = TRUE), whole)
})

test_that("the deviance is given the states, and a unit of the likelihood has them summed out", {
  fit <- quick(five_sites(monitor = c("p", "psi", "z", "deviance")), draws = 200)
  x <- as.data.frame(as.matrix(fit))
  y <- attr(fit, "atune")$model$data$y
  given <- function(i, z) {
    dbinom(y[i, 1], 1, z * x$p) * if (i == 4) 1 else dbinom(y[i, 2], 1, z * x$p)
  }
  expect_equal(
    x$deviance, -2 * rowSums(log(sapply(1:5, function(i) given(i, x[[paste0("z[", i, "]")]]))))
  )
  summed <- sapply(1:5, function(i) log(x$psi * given(i, 1) + (1 - x$psi) * given(i, 0)))
  pointwise <- log_lik.atune_fit(fit)
  expect_equal(pointwise, summed, ignore_attr = TRUE)
  expect_identical(colnames(pointwise)[3:4], c("y[3,1] to y[3,2]", "y[4,1]"))
  replicated <- posterior_predict.atune_fit(fit, seed = 1)
  expect_identical(colnames(replicated)[8:9], c("y[3,2]", "y[5,2]"))
  occupied <- x$psi * given(1, 1) / exp(summed[, 1])
  errors <- colMeans(replicated[, c("y[1,1]", "y[2,1]")] - cbind(occupied, 1) * x$p)
  expect_lt(max(abs(errors)), 4.5 * 0.5 / sqrt(400))
  skip_if_not_installed("loo")
  expect_message(criterion <- suppressWarnings(loo::loo(fit)), "left out together")
  expect_identical(nrow(criterion$pointwise), 5L)
  skip_if_not_installed("bayesplot")
  expect_s3_class(bayesplot::pp_check(fit, "bars"), "ggplot")
})

test_that("likelihoods can be of some variables, and fall back on single nodes", {
  fit <- quick(jags("
    b ~ dnorm(0, 1); q ~ dbeta(1, 1)
    for (i in 1:3) { z[i] ~ dbern(q); x[i] ~ dnorm(z[i], 1); y[i] ~ dnorm(b * z[i] + x[i], 1) }
    over ~ dinterval(t, 2); t ~ dexp(q)",
    x = c(0.5, NA, -1), y = 1:3, over = 1, monitor = c("b", "q", "x")
  ))
  d <- as.matrix(fit)
  of_y <- sapply(1:3, function(i) {
    x <- d[, paste0("x[", i, "]")]
    before <- cbind((1 - d[, "q"]) * dnorm(x), d[, "q"] * dnorm(x, 1))
    log(rowSums(before * dnorm(i, cbind(x, x + d[, "b"]))) / rowSums(before))
  })
  expect_equal(log_lik.atune_fit(fit, resp = "y"), of_y, ignore_attr = TRUE)
  expect_equal(log_lik.atune_fit(fit)[, "t"], -2 * d[, "q"])
  expect_equal(c(log_lik.atune_fit(fit, resp = "t")), -2 * d[, "q"])
  expect_error(log_lik.atune_fit(fit, resp = "b"), "`resp`")
  shared <- quick(
    jags("k ~ dbern(0.5); m ~ dnorm(0, 1); for (i in 1:4) { y[i] ~ dnorm(m * k, 1) }", y = 1:4)
  )
  d <- as.matrix(shared)
  pointwise <- log_lik.atune_fit(shared)
  expect_match(attr(pointwise, "unit"), "alone")
  expect_match(
    attr(log_lik.atune_fit(quick(five_sites(z = c(NA, 1, 1, NA, NA)))), "unit"), "`z` is partly"
  )
  errors <- abs(pointwise[, 2] - dnorm(2, cbind(0, d[, "m"]), log = TRUE))
  expect_lt(max(pmin(errors[, 1], errors[, 2])), 1e-9)
})

test_that("unknown cutpoints stay in order, also where no value lies between them", {
  fit <- jags_fit(
    "for (k in 1:3) { c[k] ~ dunif(0, 1) }; x ~ dnorm(0, 1.0E-12); y ~ dinterval(x, c)", y = 0
  )
  for (k in 1:3) expect_beta(fit, paste0("c[", k, "]"), k, 4 - k)
  expect_error(jags("x ~ dnorm(0, 1); y ~ dinterval(x, c(2, 1))", y = 0), "out of order")
  endless <- jags(
    "a ~ dnorm(0, 1); x ~ dnorm(0, 1); y ~ dinterval(x, c(a, U)); w ~ dnorm(x, 1)", y = 1, w = 0,
    U = Inf
  )
  draws <- as.matrix(quick(endless))
  expect_true(all(draws[, "x"] > draws[, "a"]))
})

test_that("replicates leave a model as it was, and checks say what they leave out", {
  text <- "b ~ dnorm(0, 1); for (i in 1:3) { x[i] ~ dnorm(0, 1); y[i] ~ dnorm(b * x[i], 1) }
           l ~ dnorm(b, 1); over ~ dinterval(exp(l), 0.1)"
  fit <- quick(jags(text, x = c(1, NA, 2), y = 1:3, over = 1))
  jags("other ~ dnorm(0, 1)")
  expect_identical(colnames(posterior_predict.atune_fit(fit, resp = "x")), c("x[1]", "x[3]"))
  expect_identical(coda::varnames(unchecked(sample_more(fit, 5))), c("b", "x[2]"))
  expect_warning(log_lik.atune_fit(fit), "`over`", class = "atune_likelihood_warning")
  skip_if_not_installed("bayesplot")
  skip_if_not_installed("loo")
  plot <- suppressMessages(suppressWarnings(bayesplot::pp_check(fit, "loo_intervals")))
  expect_identical(nrow(plot$data), 3L)
  expect_error(bayesplot::pp_check(quick(five_sites()), "loo_intervals"), "left out together")
  expect_error(bayesplot::pp_check(fit, resp = c("x", "y")), "`resp`")
})
