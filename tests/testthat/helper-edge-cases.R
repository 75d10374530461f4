# The grids on which the rules are tried. Every rule that computes must be called by some case.

with_code <- function(case, code) replace(case, "code", list(code))

# The case, with each of these functions in place of the one that it calls.
for_each <- function(names, case) {
  lapply(names, function(name) with_code(case, `[[<-`(case$code, 1, as.symbol(name))))
}

arithmetic_cases <- function() {
  either <- list(na.rm = c(FALSE, TRUE))
  arguments <- c(-1, 0, 1e-20, 0.01, 0.7, 3, 29, 31, 200, 5000, NaN)
  orders <- c(-2.5, -1, -0.3, 0, 0.01, 0.5, 1, 4.2, 12, NaN)
  scaled <- list(expon.scaled = c(TRUE, FALSE))
  ties <- c(edges, 0.15, 0.25, -0.35, 2.5, 1234.5678, 150)
  c(
    for_each(
      c("+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "&", "|", "xor", "atan2"),
      edge_case(f(a, b), a = edges, b = edges)
    ),
    # R has no digits left where the quotient is huge or tiny.
    for_each(c("%%", "%/%"), edge_case(
      f(a, b), a = edges, b = c(edges, 0.1), stepped = c("a", "b"),
      unless = is.finite(log(abs(a)) + log(abs(b))) & abs(log10(abs(a / b))) > 9
    )),
    for_each(c("pmax", "pmin", "pmax.int", "pmin.int"),
             edge_case(f(a, b), a = few, b = few, flags = either)),
    for_each(
      c(
        "-", "!", "is.na", "is.nan", "is.finite", "is.infinite", "as.logical", "exp", "expm1",
        "log", "logb", "log2", "log10", "log1p", "sqrt", "abs", "sign", "sin", "cos", "tan",
        "sinpi", "cospi", "tanpi", "asin", "acos",
        "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "gamma", "lgamma", "factorial",
        "lfactorial", "softplus", "log1p_square", "log1mexp", "logistic", "phi", "log_phi",
        "probit", "not_finite"
      ),
      edge_case(f(a), a = c(edges, -720, 2.5), slack = 1e-300)
    ),
    for_each(c("as.integer", "floor", "ceiling", "trunc", "round", "signif"),
             edge_case(f(a), a = ties, stepped = "a")),
    # R gives up near the pole at zero, and rounds its reflection there.
    for_each(c("digamma", "trigamma"), edge_case(f(a), a = edges, unless = a != 0 & abs(a) < 1e-9)),
    for_each(c("round", "signif"),
             edge_case(f(a, b), a = ties, b = c(-Inf, -2:2, 20, Inf, NA), stepped = c("a", "b"))),
    for_each(c("beta", "lbeta"), edge_case(f(a, b), a = edges, b = edges)),
    # R rounds b - a to a whole number, or loses its digits, where that is large.
    for_each(c("choose", "lchoose"), edge_case(
      f(a, b), a = edges, b = edges, stepped = "b", unless = b > 100 & b < Inf & (a < 0 | b == 1e15)
    )),
    for_each(c("gamma_below", "gamma_above"), edge_case(f(a, b), a = few, b = c(-1, 0.5, 3))),
    for_each(c("gamma_quantile_below", "gamma_quantile_above"),
             edge_case(f(a, b), a = few, b = c(-1, 0.5, 3), unless = b < 0)),
    # R's own series keep fewer digits further out.
    for_each(
      c(
        paste0("noncentral_gamma", c("", "_below", "_above")),
        paste0("noncentral_student", c("", "_below"))
      ),
      edge_case(f(a, b, 1.5), a = c(0.3, 1, 2.5, NA), b = c(-1, 0.5, 3))
    ),
    list(edge_case(beta_quantile_logit(a, b, 2), a = few, b = c(0.5, 3))),
    for_each(c("besselJ", "besselY", "bessel_j", "bessel_y"),
             edge_case(f(a, b), a = arguments, b = c(0, 1, 5), data = "b")),
    for_each(c("beta_below", "beta_above", "beta_below_logit"),
             edge_case(f(a, b, 2), a = few, b = c(-1, 0.5, 3))),
    list(
      # R's Bessel functions overflow, underflow or give up far out.
      edge_case(log_bessel_i(a, b), a = arguments, b = orders[orders >= 0],
                unless = a > 0 & !is.finite(value)),
      edge_case(log_bessel_k(a, b), a = arguments, b = orders, unless = a > 0 & !is.finite(value)),
      edge_case(besselI(a, b), a = arguments, b = orders, flags = scaled, unless = a == 0 & b < 0),
      edge_case(besselK(a, b), a = arguments, b = orders, flags = scaled),
      edge_case(log(a, b), a = few, b = c(few, 1)),
      edge_case(probit_of_log(a), a = few), edge_case(outside(a, 3), a = few),
      edge_case(xlogy(a, b), a = few, b = few, unless = a == 0 & is.na(b)),
      edge_case(log_rising(a, b), a = c(-1, 1e-300, 0.5, 30, 1e15), b = c(0, 0.5, 30, 1e15))
    )
  )
}

density_cases <- function() {
  logs <- list(log = c(TRUE, FALSE))
  c(
    for_each(c("dnorm", "dlnorm", "dcauchy", "dlogis"),
             edge_case(f(x, a, b), x = places, a = locations, b = sizes, flags = logs)),
    for_each(c("dgamma", "dbeta"),
             edge_case(f(x, a, b), x = places, a = sizes, b = sizes, flags = logs)),
    for_each(c("dt", "dexp", "dchisq"), edge_case(
      f(x, a), x = edges, a = sizes, flags = logs, unless = abs(x) == 1e300 & a == 1e-20
    )),
    list(
      # R takes over 1e14 degrees of freedom as infinitely many, and misses some limits.
      edge_case(
        df(x, a, b), x = places, a = sizes, b = sizes, flags = logs,
        unless = a == 1e15 | (x == Inf & is.na(value))
      ),
      # R's powers overflow or underflow on the way.
      edge_case(
        dweibull(x, a, b), x = places, a = sizes, b = sizes, flags = logs,
        unless = x >= 0 & a > 0 & b > 0 &
          (a + b == Inf | (x > 0 & a * abs(log(abs(x / b))) > 700))
      ),
      edge_case(dgamma(x, a, scale = b, log = TRUE), x = places, a = sizes, b = sizes),
      edge_case(dunif(x, a, b), x = few, a = few, b = few, flags = logs),
      edge_case(dpois(x, a), x = counts, a = c(edges, 1e12), data = "x", flags = logs),
      edge_case(dgeom(x, a), x = counts, a = chances, data = "x", flags = logs),
      edge_case(
        dbinom(x, n, a), x = counts, n = c(counts, 2e12), a = chances, data = c("x", "n"),
        flags = logs, unless = n == Inf
      ),
      edge_case(
        dnbinom(x, a, b), x = counts, a = sizes, b = chances, data = "x", flags = logs,
        unless = a == Inf
      ),
      # R takes any huge size as the Poisson limit, even beside as huge a mean.
      edge_case(
        dnbinom(x, a, mu = b), x = counts, a = sizes, b = sizes, data = "x", flags = logs,
        unless = a == b & a %in% c(0, 1e15)
      )
    )
  )
}

distribution_cases <- function() {
  tails <- list(lower.tail = c(TRUE, FALSE), log.p = c(TRUE, FALSE))
  logs <- list(lower.tail = c(TRUE, FALSE), log.p = TRUE)
  levels <- c(chances, -800, -1e-20)
  # R's own searches lose their digits at more extreme shapes and levels.
  shapes <- c(0.05, 0.5, 1, 2, 30, 1e4, NaN)
  usual <- c(-Inf, -40, -2, -0.1, -1e-9, 0, 1e-12, 1e-3, 0.3, 0.5, 0.9, 1, 1.5, NaN)
  c(
    for_each(c("pnorm", "plnorm", "pcauchy", "plogis"),
             edge_case(f(x, a, b), x = places, a = locations, b = sizes, flags = tails)),
    # R has NaN for some limits at an infinite shape, and its versions differ past the ends of a
    # beta that has shrunk to a point.
    for_each(c("pgamma", "pbeta", "pweibull"), edge_case(
      f(x, a, b), x = places, a = sizes, b = sizes, flags = logs,
      unless = (a == Inf & is.na(value)) | ((x <= 0 | x >= 1) & (a * b) %in% c(0, Inf, NaN))
    )),
    for_each(c("pt", "pexp", "pchisq"), edge_case(
      f(x, a), x = edges, a = sizes[-1], flags = tails, unless = a == Inf & is.na(value)
    )),
    for_each(c("qnorm", "qlnorm", "qlogis"),
             edge_case(f(x, a, b), x = levels, a = locations, b = sizes, flags = tails)),
    for_each(c("qgamma", "qbeta"),
             edge_case(f(x, a, b), x = usual, a = shapes, b = shapes, flags = tails)),
    for_each(c("qt", "qchisq"), edge_case(f(x, a), x = usual, a = shapes[-(1:2)], flags = tails)),
    list(
      edge_case(qf(x, a, b), x = usual, a = c(1, 4, 50), b = c(1, 7, Inf), flags = tails),
      edge_case(qt(x, a), x = usual, a = c(-1, 0, Inf), unless = a <= 0 & x %in% 0:1),
      edge_case(qcauchy(x, a, b), x = usual, a = c(-1, 3, NaN), b = c(0.5, 30), flags = tails),
      edge_case(qunif(x, a, b), x = usual, a = c(-2, 0.5, NaN), b = c(0.5, -3, 3), flags = tails),
      edge_case(pgamma(x, a, scale = b), x = few, a = few[few != Inf], b = few),
      edge_case(punif(x, a, b), x = few, a = few, b = few, flags = tails),
      edge_case(ppois(x, a), x = counts, a = c(sizes, 3, 5, 1e12), stepped = "x", flags = tails),
      edge_case(pgeom(x, a), x = counts, a = chances, stepped = "x", flags = tails),
      # R's beta underflows in the far tails of huge shapes. Sums of densities test those.
      edge_case(
        pf(x, a, b), x = places, a = sizes, b = sizes, flags = logs,
        unless = pmax(a, b) >= 1e6 & value < -300
      ),
      edge_case(
        pbinom(x, n, a), x = counts, n = c(counts, 2e12), a = chances, flags = logs,
        stepped = c("x", "n"), unless = n >= 1e6 & value < -300
      ),
      edge_case(
        pnbinom(x, a, b), x = counts, a = sizes, b = chances, flags = logs,
        stepped = "x", unless = pmax(x, a) >= 1e6 & value < -300
      ),
      edge_case(
        pnbinom(x, a, mu = b), x = counts, a = sizes, b = sizes, flags = logs,
        stepped = "x", unless = pmax(x, a) >= 1e6 & value < -300
      ),
      edge_case(qexp(x, a), x = levels, a = sizes[-1], flags = tails, unless = x == -800 & a == 0),
      edge_case(
        qweibull(x, a, b), x = levels, a = sizes, b = sizes, flags = tails,
        unless = x == -800 & a + b == Inf
      )
    )
  )
}

# These take whole vectors, so R is called for each row of the grid.
vector_cases <- function() {
  either <- list(na.rm = c(FALSE, TRUE))
  of_two <- function(codes, ...) {
    lapply(as.list(substitute(codes))[-1], with_code, case = edge_case(f(), a = few, b = few, ...))
  }
  c(
    of_two(flags = either, c(
      sum(a, b, 1), prod(c(a, b)), max(a, b), min(c(a, b)), range(a, b), mean(c(a, b)),
      mean.default(c(a, b, 1)), all(a > 0, b > 0), any(c(a, b) > 0), rowSums(cbind(a, c(b, 1))),
      colSums(cbind(a, c(b, 1))), rowMeans(cbind(a, c(b, 1))), colMeans(cbind(a, c(b, 1))),
      rowsum(c(a, b, 1), c(1, 2, 1)), weighted.mean(c(a, 1, 2), c(b, a, 1))
    )),
    of_two(c(
      range(c(a, b, 1), finite = TRUE), cumsum(c(a, b, 1)), cumprod(c(a, b, 1)),
      cummax(c(a, b, 1)), cummin(c(a, b, 1)), diff(c(a, b, 1)), anyNA(c(a, b)), isTRUE(a > b),
      isFALSE(a > b), ifelse(c(a, b) > 0, b, -a),
      filter(c(a, 1, 2), c(b, 1)), filter(c(1, a, 2), b, "recursive"),
      c(a, b) %*% diag(2), crossprod(c(a, b)), tcrossprod(c(a, b)), outer(c(a, 0), c(b, 1)),
      c(a, 0) %o% c(b, 1), kronecker(diag(2), a + b), diag(2) %x% (a * b),
      sweep(diag(2), 1, c(a, b), "/")
    )),
    # Gathering a - a / 2 makes infinity of what R has as infinity less itself.
    of_two(flags = either, unless = is.infinite(a), c(var(c(a, b, 1)), sd(c(a, b)))),
    of_two(unless = a == Inf, c(dmultinom(c(0, 2, 1), prob = c(a, b, 1), log = TRUE))),
    of_two(c(
      sort(c(2 * is.na(a), NA, Inf, 1, -Inf, 3 - 4 * is.na(b))), order(c(a, 1, b, a)),
      order(c(a, b, 0), decreasing = TRUE), which.max(c(a, 1, b)), which.min(c(a, b, 0)),
      sum(which(c(a, 1, b) > 0)), c(a, b) %in% c(0, Inf), Re(a) + Im(b),
      identical(c(a, 1), c(b, 1)), identical(a, "text")
    )),
    # What LAPACK makes of entries that are not finite depends on its version.
    of_two(unless = !is.finite(a + b), can_fail = TRUE, c(
      chol(matrix(c(a, b, b, 1), 2))[-2], chol.default(matrix(c(1, b, b, a), 2))[-2],
      solve(matrix(c(a, b, b, a), 2)), solve.default(matrix(c(a, 1, b, 1), 2), 1:2),
      det(matrix(c(a, b, b, a), 2)), unlist(determinant(matrix(c(a, b, b, a), 2))),
      unlist(determinant.matrix(matrix(c(a, 1, b, 1), 2), FALSE)),
      backsolve(matrix(c(a, 0, 1, b), 2), 1:2), forwardsolve(matrix(c(a, 1, 0, b), 2), 1:2),
      chol2inv(matrix(c(a, 0, 1, b), 2)), isSymmetric(matrix(c(1, a, b, 1), 2)),
      eigen(matrix(c(a, b, b, 1), 2))$values, svd(matrix(c(a, b, 0, 1, a, 2), 2))$d,
      norm(matrix(c(a, b, 0, 1), 2)),
      qr(cbind(c(a, b, 1), 1:3))$qr, qr.coef(qr(cbind(c(a, b, 1), 1:3)), c(1, b, 0)),
      qr.qy(qr(cbind(c(a, b, 1))), 3:1), qr.qty(qr(cbind(c(a, b, 1))), 3:1),
      qr.resid(qr(cbind(1, 1:3)), c(a, b, 1)), qr.fitted(qr(cbind(1, 1:3, 2:4)), c(a, b, 1)),
      c(model.matrix.default(~ u * v, model.frame(~ u * v, list(u = c(a, b), v = 1:2))))
    )),
    # R's own never ends if an entry is infinite.
    list(edge_case(
      as.vector(Matrix::expm(Matrix::Matrix(c(a, b, 0.1, -1), 2))), a = c(-300, -2, 0, 3, 40),
      b = c(-2, 0, 1e-9, 50)
    )),
    if (requireNamespace("matrixStats", quietly = TRUE)) {
      c(
        of_two(flags = either, c(matrixStats::logSumExp(c(a, b)))),
        of_two(c(
          matrixStats::rowLogSumExps(cbind(a, c(b, 1))),
          matrixStats::colLogSumExps(cbind(a, c(b, 1)))
        ))
      )
    },
    if (requireNamespace("mvtnorm", quietly = TRUE)) {
      c(
        of_two(unless = !is.finite(a + b), c(
          mvtnorm::dmvnorm(c(b, 1), c(0, 2), matrix(c(2, a, a, 1), 2), log = TRUE),
          mvtnorm::dmvt(c(b, 1), c(0, 2), matrix(c(2, a, a, 1), 2), df = 3)
        )),
        of_two(c(mvtnorm::dmvt(c(a, 1), df = b)))
      )
    }
  )
}
