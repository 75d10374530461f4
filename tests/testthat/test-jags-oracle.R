# JAGS's own values, for the language's distributions and functions.

# A call, a value, and limits that hold the value.
scalar_laws <- list(
  list("dnorm(0.3, 2.5)", 1.2, 0.1, 2), list("dlnorm(0.3, 2.5)", 1.2, 0.7, 2),
  list("dt(0.3, 2.5, 4.5)", 1.2, -1, 2), list("dnt(0.8, 2.5, 4.5)", 1.2, -0.5, 2),
  list("dlogis(0.3, 2.5)", 1.2, 0.1, 2), list("ddexp(0.3, 2.5)", 1.2, 0.1, 2),
  list("dunif(-1, 2.5)", 1.2), list("dbeta(2.5, 0.7)", 0.6, 0.2, 0.9),
  list("dgamma(2.5, 0.7)", 1.2, 0.5, 3), list("dexp(0.7)", 1.2, 0.5, 3),
  list("df(3.5, 7)", 1.2, 0.5, 3), list("dchisqr(3.5)", 1.2, 0.5, 3),
  list("dchisq(3.5)", 1.2), list("dnchisqr(1.5, 2.2)", 1.2, 0.5, 3), list("dnchisq(3, 40)", 35),
  list("dweib(1.7, 0.4)", 1.2, 0.5, 3), list("dweibull(0.7, 0.4)", 1.2),
  list("dgen.gamma(2.5, 0.7, 1.6)", 1.2, 0.5, 3), list("dggamma(0.5, 0.7, 0.6)", 1.2),
  list("dpar(2.5, 0.7)", 1.2, 0.9, 3), list("dscaled.gamma(2.5, 3)", 1.2),
  list("dbern(0.3)", 1), list("dbin(0.3, 9)", 4, 2, 6), list("dbinom(0.3, 9)", 0),
  list("dpois(2.5)", 4, 2, 6), list("dnegbin(0.3, 2.5)", 4, 2, 6), list("dnbinom(0.3, 2.5)", 0),
  list("dcat(c(1, 3, 0, 2.5))", 4), list("dhyper(7, 9, 8, 1.7)", 4, 2, 6),
  list("dbetabin(2.5, 0.7, 9)", 4, 2, 6), list("dbetabinom(2.5, 0.7, 9)", 9),
  list("dordered.logit(0.3, c(-1, 0.2, 2))", 2), list("dordered.logit(0.3, c(-1, 0.2, 2))", 4),
  list("dordered.probit(0.3, c(-1, 0.2, 2))", 1), list("dordered.probit(0.3, c(-1, 0.2, 2))", 3),
  list("dnormmix(c(-1, 2), c(2.5, 0.7), c(1, 3))", 1.2)
)

definite <- jags_vectors$A
joint_laws <- list(
  list("dmulti(v, 6)", c(1, 3, 2)), list("dmultinom(v, 6)", c(0, 6, 0)),
  list("dsample(v, 2)", c(1, 0, 1)), list("ddirch(v)", c(0.2, 0.5, 0.3)),
  list("ddirich(v * c(1, 0, 1))", c(0.2, 0, 0.8)), list("dmnorm(v, A)", c(1, -1, 2)),
  list("dmnorm.vcov(v, A)", c(1, -1, 2)), list("dmt(v, A, 4.5)", c(1, -1, 2)),
  list("dwish(A, 4.5)", solve(definite) + 1)
)

test_that("every distribution has JAGS's density, truncated too", {
  for (law in scalar_laws) {
    # JAGS cannot truncate `dhyper()`.
    limits <- if (length(law) > 2 && !startsWith(law[[1]], "dhyper")) {
      sprintf("T(%s, %s)", c(law[[3]], "", law[[3]]), c("", law[[4]], law[[4]]))
    }
    for (text in paste("y ~", law[[1]], c("", limits))) expect_deviance(text, law[[2]])
  }
  for (law in joint_laws) expect_deviance(paste("y ~", law[[1]]), law[[2]])
  expect_deviance("y ~ dpick(0.3, 1.2, 5)", 1.2)
  tried <- sub("[(].*", "", vapply(c(scalar_laws, joint_laws), `[[`, "", 1))
  expect_setequal(
    setdiff(c(names(jags_distributions), names(jags_aliases)), tried),
    c("dscaled.wishart", "drw1", "dmvt", "dconstraint")
  )
})

test_that("two densities differ from JAGS's by a constant, which is right here", {
  cases <- list(
    "y ~ dscaled.wishart(v, 2.5)" = list(definite, solve(definite) + 1),
    "y ~ drw1(2.5, 1:3)" = list(c(1, -3, 2), c(0.5, 0.2, -0.7))
  )
  for (text in names(cases)) {
    gap <- function(y) {
      data <- c(list(y = y), used_in(text, jags_vectors))
      our_deviance(text, data) - value_in_jags(text, data, "deviance")
    }
    expect_equal(gap(cases[[text]][[1]]), gap(cases[[text]][[2]]), label = text)
  }
})

test_that("every function has JAGS's value", {
  of_one <- c(
    "abs", "exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "asin",
    "arccos", "acos", "arctan", "atan", "arcsinh", "asinh", "arctanh", "atanh", "loggam", "logfact",
    "logit", "ilogit", "probit", "phi", "cloglog", "icloglog", "step", "round", "trunc"
  )
  stems <- Filter(function(law) length(law) > 2, scalar_laws)
  companions <- function(law) {
    call <- sub("[(]", paste0("(", law[[2]], ", "), substring(law[[1]], 2))
    c(paste0(c("d", "p", "logdensity."), call), sub("[(]", "(0.35, ", sub("^d", "q", law[[1]])))
  }
  terms <- c(
    paste0(of_one, "(0.3 * one)"), "arccosh(2 * one)", "acosh(2 * one)", "step(one - 1)",
    "round(2.5 * one)", "round(-2.5 * one)", "trunc(-2.7 * one)", "pow(-2 * one, 3)",
    "equals(0.1 * 3 * one, 0.3)", "0.1 * 3 * one == 0.3", "-2^2 * one", "2^3^2 * one", "2 ** -one",
    "0 * log(one - 1)", "step(one - 2) * log(one - 1)",
    "one < 2 && one >= 1 || one != 1", "ifelse(one > 0, 2, 3)", "sum(v, A, one)", "prod(v, one, 2)",
    "max(v, one)", "min(v, one)", "mean(A * one)", "sd(v * one)", "inprod(v, A[, 2] * one)",
    "v %*% (A * one) %*% v", "logdet(A * one)", "length(A)", "sum(dim(A[1, ]))", "sum(1:4 - 1)",
    "interp.lin(1.7 * one, c(1, 2, 4), v)", "interp.lin(9 * one, c(1, 2, 4), v)",
    paste0("inprod(", c(
      "sort(v * one)", "order(v * one)", "rank(c(2, 1, 2) * one)", "rep(one, 3)",
      "rep(c(one, 5), c(2, 1))", "inverse(A * one) %*% v",
      "t(B) %*% v[1:2]", "v[c(3, 1, 1)]"
    ), ", v)"),
    "logdensity.mnorm(v, 2 * v, A * one)", "logdensity.cat(2, v * one)",
    "logdensity.multi(c(1, 0, 2), v * one, 3)", "logdensity.unif(1, 0, 3 * one)",
    gsub("(\\d\\.\\d+)", "(\\1 * one)", unlist(lapply(stems, companions)))
  )
  text <- paste0("x[", seq_along(terms), "] <- ", terms, collapse = "\n")
  data <- c(jags_vectors, list(B = definite[1:2, ]))
  theirs <- stats::setNames(value_in_jags(text, c(data, one = 1), "x"), terms)
  expect_equal(
    stats::setNames(do.call(computed, c(text, data, one = 1)), terms), theirs, tolerance = 1e-7
  )
  model <- with_unknown_one(text, data, monitor = "x")
  ours <- reported_at(model, list(one = 1))[1, ]
  for (k in seq_along(terms)) {
    expect_equal(ours[[k]], theirs[[k]], tolerance = 1e-7, label = terms[k])
  }
})

test_that("columns have JAGS's names, in its order", {
  text <- "model {
    for (i in 1:2) { for (j in 1:3) { B[i, j] ~ dnorm(0, 1) } }
    one[1] ~ dnorm(0, 1)
    holes[1] ~ dnorm(0, 1); holes[3] <- 2
    for (i in 1:11) { k[i] ~ dpois(2) }
    a.b ~ dnorm(0, 1); a_b <- 1; aB <- 2; e <- 3
    y ~ dnorm(a.b, 1)
  }"
  for (monitor in list(
    c("y", "one", "k", "holes", "e", "deviance", "aB", "a_b", "a.b", "B"), c("k[2:3]", "B[2,1:3]")
  )) {
    theirs <- jags_oracle()$run_jags(text, list(y = 1), monitor, 1, burn_in = 0)$draws
    expect_identical(
      coda::varnames(quick(model_jags(text, list(y = 1), monitor))), coda::varnames(theirs)
    )
  }
})

test_that("typical models agree with JAGS, states included", {
  oracle <- jags_oracle()
  models <- source_benchmark("jags-models.R")
  small <- list(
    occupancy = 40, `dynamic occupancy` = list(20, 2, 3), `N-mixture` = 25,
    `capture-recapture` = list(40, 4),
    `multistate capture` = list(40, 4), `hidden Markov` = 130, `change point` = 60,
    `network meta-analysis` = list(10, 3), `censored survival` = 40, `missing predictors` = 120
  )
  for (name in names(small)) {
    case <- do.call(models$make_jags_case, c(list(name), small[[name]]))
    monitor <- c(case$leading, case$states)
    fit <- unchecked(atune(model_jags(case$text, case$data, monitor), seed = 1))
    theirs <- oracle$run_jags(case$text, case$data, monitor, 1500, case$inits, 300, glm = FALSE)
    expect_lt(max(oracle$mass_errors(fit, theirs$draws)), 5, label = name)
  }
})
