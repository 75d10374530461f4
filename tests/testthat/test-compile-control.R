# Failures that are caught, lazy arguments, and what a trace may cost.

# The matrix has a factor at the first two points only, and the second value changes sign.
points <- list(c(0.3, 0.8), c(-0.5, -0.6), c(2.1, -0.7), c(-1.2, 0.4))
pair <- function(r) matrix(c(1, r, r, 1), 2)
root <- function(r) chol(pair(r))[2, 2]
checked <- function(v) if (v < 0) stop("negative") else sqrt(v)

test_that("a caught failure gives what its handler makes of it", {
  safely <- function(value) tryCatch(value, error = function(e) -4)
  for (f in c(
    function(x) if (inherits(try(root(x[1]), silent = TRUE), "try-error")) x[2] else x[1],
    function(x) {
      factor <- tryCatch(chol(pair(x[1])), error = function(e) NULL)
      if (is.null(factor)) return(x[2]^2)
      sum(factor)
    },
    function(x) {
      found <- lapply(x * c(1, 1.5), function(r) tryCatch(root(r), error = identity))
      sum(vapply(found, function(v) if (inherits(v, "error")) x[1] else v, 0))
    },
    function(x) safely(root(x[1])) + safely(checked(x[2])),
    function(x) tryCatch(return(root(x[1])), error = function(e) x[2]),
    function(x) {
      value <- x[2]
      try(value <- root(x[1]), silent = TRUE)
      value
    },
    function(x) {
      ok <- TRUE
      tryCatch(root(x[1]), error = function(e) ok <<- FALSE, finally = x[2] <- 2 * x[2])
      if (ok) x[1] else x[2]
    },
    function(x) safely(tryCatch(root(x[1]), error = function(e) checked(x[2]))),
    function(x) if (x[2] > 0) safely(stop("always")) else safely(if (log(x[1]) > 0) 1 else 2),
    function(x) safely(sum(solve(diag(c(1, exp(-40 * x[1]))))))
  )) {
    expect_compiles(f, points)
  }
})

test_that("a warning reaches the handler that R would call", {
  muffle <- function(w) invokeRestart("muffleWarning")
  for (f in c(
    function(x) tryCatch(log(x[2]), warning = function(w) -3),
    function(x) tryCatch(sum(dnorm(1:3, 0, x[2])), condition = function(w) x[1]),
    function(x) tryCatch(root(x[1]) + sqrt(x[2]), error = \(e) -1, warning = \(w) -2),
    function(x) tryCatch(sqrt(x[2]) + root(x[1]), error = \(e) -1, warning = \(w) -2),
    function(x) tryCatch(ifelse(x[2] > 0, log(x[2]), 1), warning = function(w) -3),
    function(x) tryCatch(sum(ifelse(x > 0, log(x), 1)), warning = function(w) -3),
    function(x) tryCatch(is.na(suppressWarnings(log(x[2]))), warning = function(w) -3),
    function(x) tryCatch(is.na(withCallingHandlers(log(x[2]), warning = muffle)), warning = \(w) 7)
  )) {
    expect_like_r(f)
  }
})

test_that("a failure that nothing catches rejects, whatever becomes of its NaNs", {
  expect_like_r(function(x) sum(root(x[1]), x[2], na.rm = TRUE))
  expect_like_r(function(x) chol(pair(x[1]))[1, 1])
  expect_like_r(function(x) ifelse(x[2] > 0, root(x[1]), 1) + ifelse(x[2] < -0.65, stop("no"), 0))
  rethrown <- function(x) {
    factor <- tryCatch(chol(pair(x[1])), error = function(e) NULL)
    if (is.null(factor)) stop("no factor")
    sum(factor)
  }
  stops <- program_outputs(program_for(rethrown, 2), do.call(rbind, points))[, 2]
  expect_equal(stops, c(0, 0, 1, 1))
})

test_that("a catch that a program cannot repeat is left to R", {
  expect_remedied(function(x) {
    tryCatch(root(x[1]), error = function(e) nchar(conditionMessage(e)))
  }, "reads the message")
  expect_falls_back(function(x) {
    try(silent = TRUE, {
      stage <- 1
      stage <- stage + root(x[1])
      stage <- stage + root(x[2])
    })
    stage
  }, "`stage` is assigned in")
  expect_remedied(function(x) {
    tryCatch(if (x[1] > 1) stop(errorCondition("far", class = "far")) else 0, far = function(e) 1)
  }, "condition of the function's own")
  expect_falls_back(function(x) {
    count <- 0
    withCallingHandlers(log(x[1]), warning = function(w) count <<- count + 1)
    count
  }, "`<<-`")
  expect_remedied(function(x) tryCatch(sum(x + 1:3), warning = function(w) 0), "the warning")
})

test_that("a lazy argument is right on every path that reads it", {
  either_arm <- function(value, side) if (side > 0) value else 2 * value
  one_arm <- function(value, side) if (side > 0) value else 1
  again <- function(value, side) (side > 0 && value > 0) + sum(value, na.rm = TRUE)
  early <- function(value, side) {
    if (side > 0) return(0)
    value
  }
  handed_on <- function(value, side) early(value, side) + sum(value, na.rm = TRUE)
  clipped <- function(v) {
    if (v < 0) return(0)
    v^2
  }
  filled <- function(v) {
    long <- numeric(40)
    if (v > 0) long[3] <- v
    sum(long)
  }
  for (use in c(either_arm, one_arm, again, handed_on)) {
    for (make in c(root, checked, clipped, filled)) expect_like_r(function(x) use(make(x[1]), x[2]))
  }
  expect_like_r(function(x, value = root(x[1])) if (x[2] > 0) value else sum(value, na.rm = TRUE))
})

test_that("a lazy argument that cannot be followed is left to R", {
  twice <- function(side, ...) if (side > 0) sum(...) else max(..., na.rm = TRUE)
  keep <- function(value) function() value
  late <- "first use depends on a parameter"
  expect_remedied(function(x) twice(x[2], root(x[1])), late)
  expect_remedied(function(x) {
    kept <- keep(root(x[1]))
    if (x[2] > 0) kept() else is.na(kept())
  }, late)
  expect_falls_back(function(x, scale = x[1]) {
    if (x[2] > 0) {
      x <- 2 * x
      scale
    } else {
      scale
    }
  }, late)
  expect_remedied(function(x) {
    level <- 0
    (function(side, value) if (side > 0) value)(x[2], level <- 1)
    level
  }, late)
  expect_remedied(function(x) {
    level <- 0
    x[1] > 0 && (level <- x[2]) > 0
    level
  }, "assignment within")
})

test_that("a trace that would not end falls back within its budget", {
  halve <- function(v) if (abs(v) < 1) v else halve(v / 2)
  # Each function of this chain calls the next in both of its arms.
  add_fork <- function(inner, n) {
    force(inner)
    eval(bquote(function(v) if (v > 0) inner(v - .(n)) else inner(v + .(n))))
  }
  fork <- Reduce(add_fork, 1:16, identity)
  expect_falls_back(function(x) halve(x[1]), "nest too deeply")
  expect_falls_back(function(x) fork(x[1]), "branch into")
  pick <- function(v, n) if (n == 0) v else ifelse(v > n, pick(v, n - 1), pick(-v, n - 1))
  expect_falls_back(function(x) pick(x[1], 16), "a recursion branches")
  expect_remedied(function(x) if (x[1] > 9) repeat x else 0, "rounds")
  expect_remedied(function(x) {
    repeat {
      x <- x / 2
      if (x[1] < 1) return(x[2])
    }
  }, "exits that depend")
})

test_that("a program that would not fit in memory is not made", {
  parameter <- complex(real = mark, imaginary = 1)
  product <- function(free) rust_record(rust_new_tape(1L, 1e7, free), "*", parameter, 1:1e4, NULL)
  expect_length(product(1e8), 1e4)
  expect_identical(product(1e6), "memory")
})

test_that("a sum of hundreds of terms compiles as it is written", {
  terms <- paste0(c("+", "-"), "x[", rep(1:2, 200), "] / ", 1:400, collapse = " ")
  expect_compiles(eval(str2lang(paste("function(x) 1", terms))), points, label = "A long sum")
})
