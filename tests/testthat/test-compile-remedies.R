# Where a remedy, or a rule for research code, could quietly differ from R.

set.seed(1)
points <- asplit(matrix(rnorm(80, sd = 2), 2), 2) |> lapply(c)
named <- function(x) c(a = x[[1]], b = x[[2]], c = 0.4)

test_that("names in an order that depends on a parameter are R's", {
  weights <- c(a = 1, b = 2, c = 3)
  for (f in c(
    function(x) weights[[names(which.max(named(x)))]],
    function(x) {
      sorted <- sort(named(x))
      2 * rev(sorted)["a"] + sorted[[1]]
    },
    function(x) "b" %in% names(named(x)[named(x) > 0]) + x[1],
    function(x) sum(weights[names(which(named(x) > 0))]),
    function(x) with(as.list(named(x)[order(named(x))]), a - b)
  )) {
    expect_like_r(f)
  }
  expect_compiles(function(x) sum(sort(named(x)) * 1:3) + named(x)[which.max(named(x))], points)
})

test_that("R gives the vectors whose signs matter", {
  spread <- function(x) matrix(c(2, x[1], x[1], x[2]), 2)
  expect_like_r(function(x) eigen(spread(x))$vectors[1, 2])
  expect_like_r(function(x) prod(svd(spread(x))$u[1, ]))
  expect_compiles(function(x) eigen(spread(x))$vectors[1, 2]^2, points)
  expect_compiles(function(x) sum(svd(cbind(c(x, 1), 0))$u^2), points)
})

test_that("no call of R runs past a check that has failed", {
  # It fails unless its argument is positive, and a call that fails defers its point.
  asked <- function(s) s * length(rep(1, sign(s)))
  for (f in c(
    function(x) {
      tryCatch(error = function(e) -9, {
        if (x[1] <= -3) stop("negative")
        asked(x[[1]] + 3)
      })
    },
    function(x) {
      stopifnot(x[1] > -3)
      asked(x[[1]] + 3)
    }
  )) {
    program <- program_for(f, 2)
    expect_true(calls_r(program))
    expect_false(is_deferred(program, c(-4, 0)))
    expect_like_r(f)
  }
})

test_that("handlers hear what R would tell them", {
  length_of <- function(value) tryCatch(value, warning = function(w) -nchar(conditionMessage(w)))
  caught <- function(value) tryCatch(value, condition = function(e) 7)
  table <- matrix(1:6, 3)
  for (f in c(
    function(x) tryCatch(log(x[1]), warning = function(w) -nchar(conditionMessage(w))),
    function(x) length_of(log(x[1] + 3)),
    function(x) caught(c(1, 2, 3)[[ceiling(abs(x[1]))]]),
    function(x) caught(table[ceiling(abs(x[1])), 1]),
    function(x) caught(max(x[x > -1])),
    function(x) caught(integrate(\(u) ifelse(u > x[1], sqrt(u - x[1]), 0), 0, 1)$value),
    function(x) {
      mask <- suppressWarnings(log(x + 3)) > 0
      caught(sum(replace(x, mask, 2 * x[mask])))
    }
  )) {
    expect_like_r(f)
  }
})

test_that("code that R evaluates sees and sets the function's own variables", {
  k1 <- 7
  `twice<-` <- function(v, value) v * 2 * value
  for (f in c(
    function(x) {
      z <- 5
      for (i in seq_len(1 + (x[[1]] > 0))) z <- NULL
      sum(z, x)
    },
    function(x) {
      inner <- function(v) {
        k1 <- 2
        sum(sapply(unique(round(v)), function(e) e * get(paste0("k", 1))))
      }
      inner(x)
    },
    function(x) {
      y <- twice(x) <- 3
      sum(x, y)
    }
  )) {
    expect_like_r(f)
  }
})

test_that("slopes that a program would miss come from differences", {
  halving <- function(x) {
    ends <- c(0, 10)
    while (ends[2] - ends[1] > 1e-13) ends[1 + (mean(ends)^2 > x)] <- mean(ends)
    ends[1]
  }
  turning <- function(x) with(svd(matrix(c(1, -x, x, 1), 2)), (u %*% t(v))[1, 2])
  stepping <- function(x) integrate(\(t) (t < x) * exp(-t), 0, 5, rel.tol = 1e-12)$value
  slope <- function(f) {
    unname(attr(log_density(model_custom(f, parameters = 1, compile = TRUE), 1.3), "gradient"))
  }
  expect_equal(slope(halving), 0.5 / sqrt(1.3), tolerance = 1e-5)
  expect_equal(slope(turning), (1 + 1.3^2)^-1.5, tolerance = 1e-5)
  expect_equal(slope(stepping), exp(-1.3), tolerance = 1e-4)
})
