set.seed(1)
points <- list(c(0.31, 0.72, 1.9, 0.55, 2.4, 0.13), c(0.83, 0.22, 0.6, 1.35, 3.7, 0.41))
signed <- c(points, list(c(-0.4, 0.9, -1.7, 0.2, -2.2, 1.4)))
design <- matrix(rnorm(18), 3, dimnames = list(letters[1:3], NULL))
y <- c(0.2, 0.9, 2.5, -1, 0, 7)
k <- c(0, 1, 4, 2, 30, 3)

test_that("arithmetic and mathematical functions follow R", {
  expect_rules(at = signed, c(
    x + 1:2, 2 - x, -x, +x, x * design[1, ], design / x[1:3], x^2, x^-1, x^0.5, 2^x, x^x[2],
    x %% 0.43,
    x %/% 0.43, x > 0.5, x <= x[6:1], x != 0.31, !(x > 0) | x > 1, xor(x > 0, x > 1), exp(x),
    expm1(x),
    log(x), log(x, 3), log(7, x), log2(x), log10(x), log1p(x), sqrt(x), abs(x), sign(x), floor(x),
    ceiling(x), trunc(x), round(x * 1.001, 1), signif(x * 1.001, 1), sin(x), cos(x), tan(x),
    asin(x),
    acos(x), atan(x), atan2(x, 2), sinh(x), cosh(x), tanh(x), asinh(x), acosh(x), atanh(x),
    cospi(x),
    sinpi(x), tanpi(x), gamma(x), lgamma(x), digamma(x), trigamma(x), beta(x, 2), lbeta(x, x[2]),
    factorial(x), lfactorial(x), lchoose(x + 9, 3), choose(x, 2), cumsum(x), cumprod(x), cummax(x),
    cummin(x), pmax(x, 0.5), pmin(1, x, x[2]), pmax(x, c(NA, 1), na.rm = TRUE), is.na(sqrt(x)),
    ifelse(x > 0.5, log(x), 1:2), ifelse(y > 0, x, 3), as.numeric(x > 0), as.integer(x * 2.1),
    ts(y) * x, table(k) * x, I(y) - x, as.numeric(is.numeric(x)) * x, isTRUE(x[1] > 0.5)
  ))
})

test_that("summaries follow R", {
  expect_rules(at = signed, c(
    sum(x, 1, x[1:2]), sum(x * c(NA, 1), na.rm = TRUE), prod(x), max(x, 1), min(x), range(x),
    mean(x),
    all(x > 0), any(x > 3), var(x), sd(x), weighted.mean(y, x), var(matrix(x, 3)), diff(x),
    diff(x, 2, 2), diff(matrix(x, 3)), rowSums(design * x[1:3]), colSums(design * x[1]),
    rowMeans(matrix(x, 2)), colMeans(array(x, c(1, 2, 3)), dims = 2),
    rowsum(x, c(2, 1, 2, 3, 1, 2)),
    sort(unname(x)), as.vector(filter(x, x[1:2], "recursive", init = 1:2)),
    as.vector(filter(y, x[1:3], sides = 1)), as.vector(filter(x, 1:3))
  ))
  skip_if_not_installed("matrixStats")
  expect_rules(c(
    matrixStats::logSumExp(x * 500), matrixStats::logSumExp(c(x[1], -Inf)),
    matrixStats::rowLogSumExps(matrix(x, 2)), matrixStats::colLogSumExps(matrix(x, 2))
  ))
})

test_that("indexing, binding and the apply family follow R", {
  expect_rules(c(
    x[-1], x[y > 0], x[c("theta[3]", "theta[1]")], x[9], matrix(x, 2)[cbind(1:2, 2:3)], rev(x),
    rep(x[1:2], each = 2), t(x), cbind(1, x), rbind(a = x, y), diag(x[1:3]), diag(x[1], 2),
    diag(matrix(x[1:4], 2)), head(x, -1), tail(x, 2), append(x, 1, 2), toeplitz(x[1:3]),
    replace(y, 2:3, x[1:2]), replace(x, x > 0.7, 0), aperm(array(x, 1:3)), unlist(split(x, k > 2)),
    sapply(1:3, function(i) x[i] * i), sapply(x, exp), vapply(x, function(v) c(v, v^2), numeric(2)),
    unlist(lapply(as.list(x), "-")), mapply(function(a, b) a^b, x, 1:2), unlist(Map(`*`, x, y)),
    apply(design * x[1:3], 1, max), apply(matrix(x, 2), 2, sum), c(tapply(x, k > 2, mean)),
    Reduce(function(a, b) a * b + 1, x, accumulate = TRUE), Reduce(`+`, x, 2, right = TRUE),
    do.call(sum, as.list(x)), do.call("rbind", lapply(1:2, `*`, x)), outer(x, y), outer(x, x, "-"),
    outer(1:2, x, function(a, b) b^a), x[1:2] %o% y, kronecker(diag(2), matrix(x, 2)),
    sweep(design, 2, x), sweep(design, 1, x[1:3], "/"), with(list(a = x[1], b = 2), a / b),
    with(data.frame(y, k), y * x + k), switch("b", a = 1, b = x, 3),
    Vectorize(function(a) x[1]^a)(1:2),
    data.frame(a = x, y)$a, local({
      z <- x^2
      z[2]
    })
  ))
})

test_that("matrix algebra follows R", {
  big <- matrix(rnorm(144), 12)
  spread <- function(x, n = 3) crossprod(big[, 1:n] * x) + diag(x[2], n)
  expect_rules(c(
    design %*% x, x %*% t(design), x %*% x, x %*% t(y), x[1] %*% y, matrix(x, 2) %*% matrix(x, 3),
    (big * x) %*% (big + x), crossprod(x), crossprod(design, x[1:3]), crossprod(matrix(x, 3)),
    tcrossprod(x), tcrossprod(x, y), tcrossprod(design, t(x)), tcrossprod(x, design),
    chol(spread(x)), chol(spread(x, 12)), solve(spread(x)), solve(big * x + 1, big[, 1]),
    solve(big, cbind(x, 1)[c(1:6, 1:6), ]), det(big[1:5, 1:5] - x[1:5]),
    c(determinant(big * x + 1)$modulus),
    determinant(matrix(x[1:4], 2))$sign, backsolve(spread(x), y[1:3]),
    backsolve(spread(x, 9), big[1:9, ], transpose = TRUE),
    forwardsolve(spread(x), x[1:3]), forwardsolve(big, x[c(1:6, 1:6)], transpose = TRUE),
    chol2inv(chol(spread(x))), isSymmetric(spread(x)), isSymmetric(matrix(x[1:4], 2))
  ))
  skip_if_not_installed("Matrix")
  sparse <- Matrix::Matrix(design * (design > 0), sparse = TRUE)
  expect_rules(c(
    as.vector(sparse %*% x), as.matrix(Matrix::crossprod(sparse, matrix(x, 3))),
    as.vector(x[1:3] %*% sparse), as.vector(Matrix::Diagonal(6) %*% x),
    as.vector(Matrix::Matrix(design) %*% x)
  ))
})

test_that("densities follow R, inside their supports and outside", {
  u <- c(0.1, 0.5, 0.99, -1, 2, 0.3)
  expect_rules(at = signed, c(
    dnorm(y, x, x[2]), dnorm(x, s = 2, log = TRUE), dnorm(design, x[1:3], x), dlnorm(y, x, 2, TRUE),
    dlnorm(x), dcauchy(y, x, x[2], TRUE), dlogis(x, 1, x[2]), dt(y, x, log = TRUE), dt(x, Inf),
    dunif(y, -3, 3 + x), dunif(x), dexp(abs(y), x, TRUE), dexp(x), dgamma(u^2, x, 2, log = TRUE),
    dgamma(x, 2, scale = x[2]), dchisq(y + 0.1, abs(x)), dbeta(u, abs(x), 2),
    dbeta(x, 2, 3, log = TRUE),
    df(y + 0.1, abs(x), 5), dweibull(y + 0.1, abs(x), x[2], TRUE), dpois(k, x),
    dpois(y, exp(x), TRUE),
    dbinom(k, 4, plogis(x), TRUE), dbinom(k, 30, x), dbinom(k, 30, pnorm(x), TRUE), dgeom(k, x),
    dnbinom(k, abs(x), 0.3), dnbinom(k, size = x[2], mu = exp(x), log = TRUE),
    dnbinom(k, 1e3 * x[2], mu = 2), dmultinom(k, prob = exp(x), log = TRUE), dhyper(1, 3, 4, 2) * x
  ))
  skip_if_not_installed("mvtnorm")
  spread <- function(x) diag(x[1:3] + 1) + x[4]
  expect_rules(c(
    mvtnorm::dmvnorm(y[1:3], x[4:6], spread(x), log = TRUE), mvtnorm::dmvnorm(t(design), x[1:3]),
    mvtnorm::dmvnorm(design[, 1:3], sigma = spread(x) - 5),
    mvtnorm::dmvt(t(design), x[1:3], spread(x), x[5]),
    mvtnorm::dmvt(x, df = 0, log = FALSE)
  ))
})

test_that("distribution functions follow R, in both tails", {
  calls <- expression(
    pnorm(y, x, x[2]), pnorm(-20 * x), plogis(y, x, 2), plnorm(y, x), pcauchy(x, 1, x[2]),
    punif(y, -x - 0.5, 3), pexp(y, x), pweibull(y, x, x[2]), pgamma(y, x, x[2]), pgamma(90 * x, 60),
    pgamma(x, 2, scale = 3), pchisq(y, x), pbeta(y, x, x[2]), pbeta(x, 30, 50), pf(y, x, 4),
    pt(y, x), pt(x - 0.31, 3), ppois(k, x), pbinom(k, 5, x / 4), pgeom(k, x / 4),
    pnbinom(k, x, 0.4),
    pnbinom(k, 2, mu = x)
  )
  for (call in calls) {
    for (options in list(list(), list(lower.tail = FALSE, log.p = TRUE))) {
      eval(bquote(expect_rules(c(.(as.call(c(as.list(call), options)))))))
    }
  }
  expect_rules(c(
    qnorm(x / 4, 1, x[2]), qnorm(-x, lower.tail = FALSE, log.p = TRUE), qnorm(x * 1e-200),
    qlnorm(x / 4),
    qlogis(x), qexp(x / 4, x), qweibull(x / 4, 2, x)
  ))
})

test_that("forms that overflow in R are rewritten", {
  value <- function(f, x) c(log_density(model_custom(f, parameters = 1, compile = TRUE), x))
  expect_equal(value(function(x) -log(1 + exp(x)), 800), -800)
  expect_equal(value(function(x) log(dnorm(x)), 50), dnorm(50, log = TRUE))
  expect_equal(value(function(x) log(prod(dnorm(1:900, x))), 0), sum(dnorm(1:900, log = TRUE)))
  expect_equal(value(function(x) dbinom(0, 1, plogis(x), log = TRUE), 60), -60)
  expect_equal(value(function(x) log(1 - exp(x) / (1 + exp(x))), 60), -60)
  expect_equal(value(function(x) log(1 - pnorm(x)), 40), pnorm(-40, log.p = TRUE))
  expect_equal(
    value(function(x) log(0.3 * dnorm(x) + 0.7 * dnorm(x, 1)), -60),
    log(0.3) + dnorm(60, log = TRUE)
  )
})
