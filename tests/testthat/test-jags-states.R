test_that("random models have the density and the states of exact enumeration", {
  withr::local_seed(1)
  refused <- 0
  for (round in 1:80) {
    random <- random_jags_model()
    x <- list(a = rnorm(1), q = runif(1), s = rexp(1) + 0.2)
    table <- enumerated(random, x)
    make <- function() do.call(jags, c(random$text, random$data, monitor = list(random$states)))
    if (sum(table$weight) == 0) {
      refused <- refused + 1
      expect_error(make(), "impossible|density is zero|must be at most", class = "atune_jags_error")
      next
    }
    model <- make()
    # A node without observed descendants is no parameter, and its prior is left out.
    sampled <- intersect(names(x), model$parameters)
    priors <- with(x, c(a = dnorm(a), q = dbeta(q, 2, 3), s = dgamma(s, 3, 2)))
    if (!length(sampled)) next
    expect_equal(
      c(log_density(model, x[sampled])),
      log(sum(table$weight) / prod(priors[!names(x) %in% sampled])),
      label = random$text
    )
    expect_true(all(check_gradient(model, x[sampled])$agrees), label = random$text)
    if (length(sampled) < 3) next
    drawn <- reported_at(model, x, 2000)
    cells <- function(values) {
      factor(do.call(paste, as.data.frame(values)), do.call(paste, table[random$states]))
    }
    expect_counts(c(table(cells(drawn))), table$weight / sum(table$weight), 2000, random$text)
  }
  expect_true(refused > 0 && refused < 30)
})

test_that("a long chain keeps its digits, where its weights would underflow", {
  withr::local_seed(1)
  y <- rnorm(3000, rep(c(0, 60), each = 3), 1)
  y[1500] <- 4000
  model <- jags("
    q ~ dbeta(1, 1); m ~ dnorm(0, 1.0E-4)
    z[1] ~ dbern(0.5)
    for (t in 2:length(y)) { z[t] ~ dbern(ifelse(z[t - 1], q, 1 - q)) }
    for (t in 1:length(y)) { y[t] ~ dnorm(m * z[t], 1) }", y = y)
  forward <- function(q, m) {
    add <- function(a, b) pmax(a, b) + log1p(exp(-abs(a - b)))
    logs <- log(c(0.5, 0.5))
    for (t in seq_along(y)) {
      if (t > 1) logs <- add(logs + log(q), rev(logs) + log1p(-q))
      logs <- logs + dnorm(y[t], c(0, m), log = TRUE)
    }
    add(logs[1], logs[2]) + dnorm(m, 0, 100, log = TRUE)
  }
  for (x in list(
    c(q = 0.7, m = 60), c(q = 1e-200, m = 59), c(q = 0.2, m = 0.01), c(q = 0.5, m = -1e6)
  )) {
    expect_equal(c(log_density(model, x)), forward(x[["q"]], x[["m"]]), tolerance = 1e-11)
  }
  expect_true(all(check_gradient(model, c(q = 0.7, m = 59))$agrees))
})

test_that("a state that is impossible at a point has no weight there, and no slope", {
  model <- jags("a ~ dnorm(0, 1); z ~ dbern(0.5); y ~ dbern(ifelse(z, a, 0.2))", y = 1)
  for (a in c(-0.5, 1.5)) {
    expect_equal(
      log_density(model, c(a = a)), structure(dnorm(a, log = TRUE) + log(0.1), gradient = c(a = -a))
    )
  }
  neither <- jags("a ~ dnorm(0, 1); z ~ dbern(0.5); y ~ dbern(a * (1 + z))", y = 1)
  expect_identical(c(log_density(neither, c(a = -1))), -Inf)
})

terms_of <- function(model) reading_of(model)$terms

test_that("equal histories share their sums, and totals cost only their own values", {
  models <- source_benchmark("jags-models.R")
  capture <- function(animals) {
    case <- models$make_jags_case("capture-recapture", animals, 6)
    terms_of(model_jags(case$text, case$data))
  }
  expect_identical(capture(2000), capture(200))
  total <- jags("
    q ~ dbeta(1, 1)
    for (i in 1:60) { z[i] ~ dbern(q) }
    y ~ dpois(1 + sum(z))", y = 20)
  expect_equal(c(log_density(total, c(q = 0.3))), log(sum(dbinom(0:60, 60, 0.3) * dpois(20, 1:61))))
  expect_lt(terms_of(total), 61^2 * 2)
  # As in Jolly and Seber's model, an animal enters once.
  entering <- jags("
    g ~ dunif(0, 1)
    z[1] ~ dbern(g)
    for (t in 2:40) { z[t] ~ dbern(0.8 * z[t - 1] + g * prod(1 - z[1:(t - 1)])) }
    for (t in 1:40) { y[t] ~ dbern(0.5 * z[t]) }", y = numeric(40))
  expect_lt(terms_of(entering), 40 * 12)
  # A state that all sites share may be written before them or after.
  sites <- "for (i in 1:300) { z[i] ~ dbern(q); y[i] ~ dnorm(z[i] * k, 1) }; q ~ dbeta(1, 1)"
  for (text in c(paste(sites, "; k ~ dcat(c(1, 1, 1))"), paste("k ~ dcat(c(1, 1, 1));", sites))) {
    expect_lt(terms_of(jags(text, y = sin(1:300))), 300 * 12)
  }
})

test_that("sums that cost too much are refused, with their nodes", {
  selection <- "
    for (j in 1:40) { g[j] ~ dbern(0.5); b[j] ~ dnorm(0, 1); e[j] <- g[j] * b[j] }
    for (i in 1:50) { y[i] ~ dnorm(inprod(x[i, ], e), 1) }"
  expect_error(jags(selection, x = matrix(sin(1:2000), 50), y = cos(1:50)), "`g[1]`, `g[2]`",
               fixed = TRUE, class = "atune_cost_error")
  expect_error(model_jags("N ~ dpois(5); y ~ dbin(0.5, N)", list(y = 3), max_count = 1e9), "`N`",
               class = "atune_cost_error")
})

test_that("an index that a state can put outside its array is an error", {
  expect_error(
    jags("z ~ dbern(0.5); y ~ dnorm(m[z], 1)", y = 1, m = 1:2), "at `y`.*outside its array"
  )
  expect_error(jags("z ~ dcat(c(1, 1)); y ~ dnorm(m[z], 1)", y = 1, m = c(1, NA)), "finds NA")
  ruled_out <- jags("z ~ dbern(0.5); y ~ dnorm(m[z], 1); one ~ dbern(z)", y = 1, m = 1:2, one = 1)
  expect_true(all(reported_at(ruled_out, count = 20) == 1))
})

test_that("a cut-off rises until the counts are clear of it, or else the run warns", {
  text <- "p ~ dbeta(20, 380); N ~ dpois(300); y ~ dbin(p, N)"
  messages <- capture_messages(
    fit <- expect_no_warning(atune(model_jags(text, list(y = 12)), seed = 1))
  )
  expect_match(messages, "`N`.*starts again")
  counts <- 12:700
  chances <- dpois(counts, 300) * exp(lchoose(counts, 12) + lbeta(32, 368 + counts))
  chances <- chances / sum(chances)
  expect_mean(fit, function(x) x[, "N"], sum(counts * chances))
  expect_mean(fit, function(x) x[, "N"] > 325, sum(chances[counts > 325]))
  expect_silent(sample_more(fit, 10))
  expect_identical(
    problems_of(atune(model_jags(text, list(y = 12), max_count = 320), seed = 1)), "cut_off"
  )
  expect_silent(atune(model_jags(text, list(y = 12), max_count = 500), seed = 1))
})

test_that("vectors of counts, totals and picks are summed out", {
  drawn <- reported_at(
    jags("x[1:3] ~ dmulti(c(1, 2, 3), 4); y ~ dpois(1 + x[1] * x[3])", y = 2, monitor = "x"),
    count = 4000
  )
  grid <- subset(expand.grid(0:4, 0:4, 0:4), Var1 + Var2 + Var3 == 4)
  weights <- apply(grid, 1, dmultinom, prob = 1:3) * dpois(2, 1 + grid[[1]] * grid[[3]])
  cells <- factor(do.call(paste, as.data.frame(drawn)), do.call(paste, grid))
  expect_counts(c(table(cells)), weights / sum(weights), 4000)
  total <- jags("r ~ dexp(1); a ~ dpois(r); b ~ dpois(2); c ~ dpois(3); y ~ dsum(a, b, c)", y = 90)
  expect_equal(c(log_density(total, c(r = 70))), dpois(90, 75, log = TRUE) - 70)
  pick <- jags("a ~ dnorm(0, 1); x ~ dpick(0.3, a, 2); y ~ dnorm(x, 1)", y = 1.5, monitor = "x")
  parts <- c(0.3, 0.7) * dnorm(1.5, c(0.5, 2))
  expect_equal(c(log_density(pick, c(a = 0.5))), log(sum(parts) * dnorm(0.5)))
  expect_counts(c(table(reported_at(pick, c(a = 0.5), 2000))), parts / sum(parts))
})

test_that("a cut-off rises for counts that another state puts far beyond it", {
  y <- rep(c(0, 4), 5)
  text <- "psi ~ dunif(0, 1)
    for (i in 1:10) {
      z[i] ~ dbern(psi); N[i] ~ dpois(2 + 498 * z[i]); y[i] ~ dbin(1 - 0.997^N[i], 5)
    }"
  expect_message(fit <- atune(model_jags(text, list(y = y)), seed = 1), "starts again")
  given <- function(mean) {
    vapply(y, function(one) sum(dpois(0:900, mean) * dbinom(one, 5, 1 - 0.997^(0:900))), 0)
  }
  grid <- ppoints(500)
  weights <- apply(outer(grid, given(500)) + outer(1 - grid, given(2)), 1, prod)
  expect_mean(fit, identity, weighted.mean(grid, weights))
  expect_identical(
    problems_of(atune(model_jags(text, list(y = y), max_count = 50), seed = 1)), "cut_off"
  )
})

test_that("a likelihood of some data has the counts summed far enough for the rest", {
  data <- list(y = c(80, 75, 90), w = c(1, 0, 2))
  fit <- quick(model_jags("l ~ dgamma(100, 1)
    for (i in 1:3) { N[i] ~ dpois(l); y[i] ~ dbin(0.8, N[i]); w[i] ~ dbin(0.01, N[i]) }", data))
  exact <- function(l) {
    before <- dpois(0:400, l) * dbinom(1, 0:400, 0.01)
    log(sum(before * dbinom(80, 0:400, 0.8)) / sum(before))
  }
  expect_equal(
    log_lik.atune_fit(fit, resp = "y")[, 1], vapply(as.matrix(fit), exact, 0), tolerance = 1e-5
  )
})

test_that("what is monitored of counts has R's arithmetic to the last digit", {
  terms <- c(
    "k / 10 <= 0.3", "trunc(k / 49)", "step(k / 49 - 1)", "trunc(2^min(k, 9))", "v[2^min(k, 5)]",
    "(k * 0.1 + 0.2) * 3", "k / 7 + k / 7 + k / 7 + k / 7 == 4 * k / 7"
  )
  text <- paste(
    "k ~ dcat(rep(1, 60))\n", paste0("x[", seq_along(terms), "] <- ", terms, collapse = "\n")
  )
  drawn <- reported_at(jags(text, v = 1:32, monitor = c("k", "x")), count = 600)
  scope <- list(k = drawn[, "k"], v = 1:32, min = pmin, step = function(x) x >= 0)
  expect_identical(unname(drawn[, -1]), sapply(lapply(terms, str2lang), eval, scope) + 0)
  zero <- jags(
    "a ~ dnorm(0, 1); z ~ dbern(0.5); y ~ dnorm(z * a * log(a), 1)", y = 1, monitor = "deviance"
  )
  expect_equal(reported_at(zero, c(a = -1))[[1]], -2 * dnorm(1, log = TRUE))
})

test_that("a total may repeat a part, and a change point may have thousands of places", {
  twice <- jags("r ~ dexp(1); a ~ dpois(r); b ~ dpois(2); y ~ dsum(a, a, b)", y = 5)
  expect_equal(c(log_density(twice, c(r = 1))), log(sum(dpois(0:2, 1) * dpois(c(5, 3, 1), 2))) - 1)
  parts <- jags("a ~ dexp(1); b ~ dexp(2); y ~ dsum(a, a, b)", y = 5)
  expect_equal(c(log_density(parts, c(a = 1))), dexp(1, log = TRUE) + dexp(3, 2, log = TRUE))
  y <- rep(0:3, c(900, 300, 400, 900))
  change <- jags("k ~ dcat(rep(1, 2500)); b ~ dnorm(0, 1)
                  for (t in 1:2500) { y[t] ~ dpois(exp(b * step(t - k))) }", y = y)
  logs <- rev(cumsum(rev(dpois(y, exp(0.01), log = TRUE) - dpois(y, 1, log = TRUE))))
  expect_equal(
    c(log_density(change, c(b = 0.01))),
    log(mean(exp(logs))) + sum(dpois(y, 1, log = TRUE), dnorm(0.01, log = TRUE))
  )
})

test_that("a multinomial's counts must add up to its size", {
  y <- rbind(c(0, 0), c(3, 2))
  model <- jags(
    "q ~ dunif(0, 1); for (i in 1:2) { z[i] ~ dbern(q); y[i, ] ~ dmulti(c(1, 1), 5 * z[i]) }", y = y
  )
  expect_equal(c(log_density(model, c(q = 0.2))), log(0.16 * dbinom(3, 5, 0.5)))
  expect_identical(
    c(reported_at(jags("N ~ dpois(10); y ~ dmulti(c(1, 1), N)", y = 3:4), count = 3)), rep(7, 3)
  )
  expect_error(
    jags("p ~ ddirch(c(1, 1)); y ~ dmulti(p, 10)", y = 3:4), "zero", class = "atune_jags_error"
  )
})

test_that("a cut-off lies beyond what measurements say of the counts", {
  cut_for <- function(law, y) {
    reading_of(jags(paste("b ~ dnorm(0, 1); N ~ dpois(exp(b)); y ~", law), y = y))$cuts
  }
  cuts <- c(
    cut_for("dnorm(N, 1)", 300), cut_for("dt(N / 10, 1, 2)", 30),
    cut_for("dnorm(log(N + 1), 1)", log(300)),
    cut_for("dlnorm(log(N + 1), 1)", 300), cut_for("dnorm(ilogit(b) * N, 1)", 300 * plogis(1)),
    cut_for("dnorm(1.0E+4 * N, 1)", 3e6)
  )
  expect_true(all(cuts > 450 & cuts < 950))
  y <- c(310, 290, 280, 305)
  fit <- unchecked(atune(
    jags(
      "b ~ dnorm(0, 1); tau ~ dgamma(1, 100)
       for (i in 1:4) { N[i] ~ dpois(exp(b)); y[i] ~ dnorm(N[i], tau) }",
      y = y
    ),
    300, chains = 2, seed = 1
  ))
  # In a second mode the counts are small, and the noise explains the measurements.
  b <- seq(-5, 6.2, by = 0.01)
  tau <- exp(seq(-18, 0, by = 0.1))
  counts <- outer(exp(b), 0:700, function(mean, count) dpois(count, mean))
  of_y <- function(y) counts %*% outer(0:700, tau, function(count, tau) dnorm(y, count, tau^-0.5))
  mass <- dnorm(b) * Reduce(`*`, lapply(y, of_y)) %*% (tau * dgamma(tau, 1, 100))
  expect_mean(fit, function(x) x[, "b"] > 5, sum(mass[b > 5]) / sum(mass))
})

test_that("a prior that a state shrinks to a spike is warned of, if the draws come near it", {
  problems <- function(y, precision) {
    text <- "g ~ dbern(0.5); b ~ dnorm(0, ifelse(g == 1, 1, precision)); y ~ dnorm(b, 4)"
    chain <- cbind(y + qnorm(ppoints(1000)) / 2)
    names(model_problems(jags(text, y = y, precision = precision), list(chain)))
  }
  expect_identical(problems(1, 1e8), "spike")
  expect_null(problems(5, 1e8))
  expect_null(problems(1, 100))
})
