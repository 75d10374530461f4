# Calls that have no rule, and code that does not matter.

points <- list(c(0.3, 0.8), c(-0.5, -0.6), c(2.1, -0.7), c(-1.2, 0.4))
set.seed(1)
y <- rexp(40)
u <- rnorm(40)

test_that("R evaluates only the call that has no rule", {
  f <- function(x) sum(dchisq(y, 3, ncp = exp(x[1] + x[2] * u), log = TRUE)) - sum(x^2)
  expect_calls_r(f, "`dchisq()`")
  expect_output(print(model_custom(f, parameters = 2)), "R evaluating `dchisq()`", fixed = TRUE)
  expect_calls_r(function(x) sum(psigamma(exp(x), 3), besselJ(exp(x), 0.5)),
                 c("`psigamma()`", "`besselJ()`"))
  expect_calls_r(function(x) Mod(sum(x) + 2i), "`Mod()`")
  expect_calls_r(function(x) sum(spline(1:3, c(x, 1), n = 5)$y^2), "`spline()`")
  lowest <- function(x) optimize(\(v) cosh(v - x[1]) + x[2] * v, c(-9, 9), tol = 1e-9)$objective
  expect_calls_r(lowest, "`optimize()`")
})

test_that("an elementwise call costs the same for any number of parameters", {
  for (dim in c(3, 30)) {
    design <- matrix(rnorm(40 * dim), 40) / dim
    f <- function(x) sum(dchisq(y, exp(x[1]), ncp = exp(design %*% x), log = TRUE))
    program <- program_for(f, dim)
    calls <- 0
    functions <- program$calls_of_r[[1]]
    nearby <- functions$nearby
    functions$nearby <- function(x) {
      calls <<- calls + 1
      nearby(x)
    }
    call_rust(rust_evaluate, program, rep(0.3, dim))
    expect_identical(calls, 4)
  }
})

test_that("slopes hold for arguments of any size, and for calls that mix their elements", {
  for (f in c(
    function(x) besselJ(1e-9 * exp(x[1]), 0.5) * 1e4 + x[2],
    function(x) sum(dt(2000 + x[1] / 100, 4, ncp = 0) * besselJ(2000 + x, 0.5)),
    function(x) pt(1e-12 * x[1] + 1e-13, 4, ncp = x[2]) + pt(x[1], 4, ncp = 1),
    function(x) sum(quantile(x[1] * y + x[2] * u, 1:3 / 4)^2),
    function(x) sum(stats::dist(cbind(x[1] * y, x[2] * u)[1:4, ])^3),
    function(x) sum(cor(cbind(y + x[1] * u, u, y^x[2])))
  )) {
    expect_compiles(f, points, in_core = FALSE)
  }
})

test_that("code that cannot be traced is evaluated by R with its own variables", {
  scaled <- function(v, ...) sum(unique(c(v, ...)))
  for (f in c(
    function(x) sum(unique(round(x + y))) + x[1],
    function(x) scaled(x, 2, x[1]),
    function(x) {
      curve <- splinefun(1:3, c(x, 0))
      sum(curve(y)^2)
    },
    function(x) {
      kept <- unique(pmax(x[1] * u, 0.5))
      total <- sum(kept)
      total * x[2]
    },
    function(x) {
      terms <- 1:ceiling(abs(x[1]) * 3)
      sum(x[2]^terms)
    },
    function(x) switch(1 + (x[1] > 0), x[2], x[2]^2),
    function(x) {
      long <- numeric(40)
      if (x[1] > 0) for (i in seq_len(2 + (x[2] > 0))) long[i] <- x[1] * i
      sum(long * y)
    }
  )) {
    expect_compiles(f, points, in_core = FALSE)
  }
})

test_that("a call's errors and warnings are R's own", {
  picky <- function(v) {
    if (format(v > 2) == "TRUE") stop(errorCondition("too far", class = "mine"))
    v
  }
  model <- model_custom(function(x) -picky(x[[1]])^2 / 2, parameters = 1, compile = TRUE)
  expect_error(log_density(model, 3), "too far", class = "mine")
  expect_error(suppressMessages(atune(model, 1e4, seed = 1)), "too far", class = "mine")
  expect_like_r(function(x) tryCatch(picky(x[[1]]), mine = function(e) x[2]))
  expect_like_r(function(x) tryCatch(besselJ(x[1] + 1, 0.5), warning = function(w) x[2]))

  inexact <- function(x) -x^2 / 2 + 0 * wilcox.test(c(x, 1, 1), 2:4)$p.value
  warned <- capture_warnings(quick(model_custom(inexact, parameters = 1, compile = TRUE)))
  expect_gt(sum(grepl("ties", warned)), 10)
  quiet <- function(x) suppressWarnings(inexact(x))
  expect_silent(quick(model_custom(quiet, parameters = 1, compile = TRUE)))
})

test_that("a time limit ends a run within a call of R", {
  f <- function(x) -x^2 / 2 + 0 * sum(besselJ(abs(x) + 1:2000, 0.5))
  expect_error({
    setTimeLimit(elapsed = 1, transient = TRUE)
    suppressMessages(atune(model_custom(f, parameters = 1, compile = TRUE), 1e6, seed = 1))
  }, "time limit")
  setTimeLimit()
})

test_that("a call that is noisy or has effects is noticed", {
  calls <- 0
  counting <- function(v) {
    digits <- nchar(format(v))
    calls <<- calls + 1
    v + 0 * digits
  }
  expect_falls_back(function(x) sum(counting(x)), "`<<-` changes `calls`")
  state <- new.env()
  noting <- function(v) sum(unique(v), unlist(lapply(unique(v), function(e) state$last <- e)))
  expect_falls_back(function(x) noting(x), "effect|environment")
  expect_falls_back(function(x) optimize(\(v) print(v - x[1])^2, 0:1)$minimum, "effect")
  unsteady <- function(v) (v - 0.5)^2 + sum(cumsum(sqrt(utf8ToInt(tempfile()))))
  expect_falls_back(function(x) optimize(unsteady, c(-9, x[1]))$objective, "different values")
  expect_falls_back(function(x) sum(rnorm(2, x)), "random")
  expect_falls_back(function(x) sum(x[sample(2)] * 1:2), "random")
})

test_that("a posterior with a call of R is right, whatever runs its chains", {
  f <- function(x) dbeta(x, 3, 2, ncp = 0, log = TRUE)
  model <- model_custom(f, parameters = 1, lower = 0, upper = 1)
  expect_output(print(model), "with R evaluating")
  expect_beta(expect_silent(atune(model, seed = 1)), 1, 3, 2)
  expect_same_draws(unchecked(sample_more(quick(model, draws = 20), 30)), quick(model))
  skip_on_cran()
  expect_same_draws(quick(model, cores = 2), quick(model))
})

test_that("a gradient that the user gave is used before a call of R", {
  f <- function(x) -x^2 / 2 + 0 * besselJ(abs(x), 0.5)
  expect_output(print(model_custom(f, function(x) -x, 1)), "not compiled.*`gradient`")
  expect_output(print(model_custom(f, function(x) -x, 1, compile = TRUE)), "with R evaluating")
})

test_that("a loop of calls on single numbers stays in R, unless it has many parameters", {
  f <- function(x) sum(vapply(y, \(one) dchisq(one, 3, ncp = exp(sum(x)), log = TRUE), 0))
  expect_output(print(model_custom(f, parameters = 2)), "not compiled.* 40 times")
  expect_output(print(model_custom(f, parameters = 9)), "with R evaluating")
})

test_that("arguments that cannot be moved one at a time get differences in the parameters", {
  on_simplex <- function(w) if (format(abs(sum(w) - 1) < 1e-12) == "TRUE") sum(log(w)) else NaN
  f <- function(x) on_simplex(exp(c(x[1:2], 0)) / sum(exp(c(x[1:2], 0)))) - sum(x^2)
  x <- c(0.1, 0.2, 0.3, 0.4)
  found <- log_density(model_custom(f, parameters = 4, compile = TRUE), x)
  expect_equal(unname(attr(found, "gradient")), numeric_gradient(f, x), tolerance = 1e-6)
})

test_that("code that does not matter leaves a program free of R", {
  expect_native <- function(f, ...) {
    program <- compile_density(f, model_custom(f, parameters = 2, ...))
    expect_false(is.character(program) || calls_r(program), label = deparse1(body(f)))
    expect_equal(program_densities(program, rbind(1:2)), c(f(1:2)))
  }
  expect_native(function(x, cap = Inf) {
    if (is.finite(cap) & any(x > cap)) x <- x[x <= cap]
    sum(x)
  })
  for (f in c(
    function(x) {
      if (x[1] < 0) while (x[1] < 0) x[1] <- -x[1]
      sum(x)
    },
    function(x) {
      if (any(x <= 0)) {
        warning("not positive")
        return(NULL)
      }
      sum(log(x))
    },
    function(x) if (inherits(try(if (x[1] < 0) stop("negative")), "try-error")) -Inf else x[2],
    function(x) sum(if (x[1] < 0) 1:3 else x)
  )) {
    expect_native(f, lower = 0)
  }
  expect_native(function(x) list(value = sum(x), more = rnorm(5, x) + runif(1))$value)
  expect_native(function(x) {
    replicated <- rpois(9, exp(x[1]))
    unused <- quantile(replicated)
    sum(x)
  })
  expect_native(function(x) {
    require(stats)
    library(utils)
    sum(x)
  })
})

test_that("an arm that cannot be traced is left to R at the points that take it", {
  f <- function(x) {
    if (x[1] > 1.99) {
      message("far")
      return(x[2]^3)
    }
    -sum(x^2)
  }
  suppressMessages(expect_compiles(f, points))
  expect_message(call_rust(rust_densities, program_for(f, 2), c(3, 1), FALSE), "far")
})

test_that("a loop is traced for as long as the bulk needs, wherever the starts lie", {
  f <- function(x) {
    steps <- 0
    while (steps < x) steps <- steps + 1
    -(x - 200)^2 / 2 + 0 * steps
  }
  program <- program_of(prepare_model(model_custom(f, parameters = 1)))
  expect_false(is_deferred(program, 210))
  expect_true(is_deferred(program, 1000))
  expect_equal(program_densities(program, cbind(c(210, 1000))), c(f(210), f(1000)))
})

test_that("a function may read and change its own frame", {
  helper <- function() a * 2
  for (f in c(
    function(x, spread = 2) sum(as.list(environment())$x) / spread,
    function(x) {
      list2env(list(a = x[1]), environment())
      assign("b", x[2])
      environment(helper) <- environment()
      helper() * get("b") + sum(unlist(mget(c("a", "b"))))
    },
    function(x) {
      store <- new.env()
      store$a <- x^2
      storage.mode(store$a) <- "double"
      mode(x) <- "numeric"
      sum(store$a) + length(ls(store))
    },
    function(x) (function(v) get("x", parent.frame()) %*% v * length(sys.call()))(x)[1],
    function(x) (function(v, w) v * length(match.call()))(x[1], 2)
  )) {
    expect_compiles(f, points)
  }
  expect_falls_back(function(x) assign("leak", x[1], globalenv()), "`assign\\(\\)` has an effect")
})

test_that("a message names the call that the user wrote", {
  expect_match(plain_reason(function(x) cor(x, 1:2)), "^`cor\\(\\)`")
  expect_match(plain_reason(function(x) kmeans(x, 1)$totss), "^`kmeans\\(\\)`")
  expect_match(plain_reason(function(x) dbinom(1, floor(x[1]), 0.5)), "the size of")
})

test_that("log_density() keeps its program, and follows data that change", {
  centre <- 1
  store <- new.env()
  store$slope <- 1
  hidden <- 0
  f <- function(x) -(x - centre)^2 + store$slope * x + get(paste0("hid", "den"))
  model <- model_custom(f, parameters = 1)
  at_zero <- function() unlist(attributes(value <- log_density(model, 0))) |> unname() |> c(value)
  expect_equal(at_zero(), c(3, -1))
  kept <- remembered$entries[[1]]$spec$pointer
  log_density(model, 2)
  expect_identical(remembered$entries[[1]]$spec$pointer, kept)
  # The first two changes leave the value at zero as it is.
  centre <- -1
  expect_equal(at_zero(), c(-1, -1))
  store$slope <- 5
  expect_equal(at_zero(), c(3, -1))
  hidden <- 10
  expect_equal(at_zero(), c(3, 9))
  steep <- 1
  model <- model_custom(function(x) get(paste0("ste", "ep")) * x, parameters = 1)
  expect_equal(at_zero(), c(1, 0))
  steep <- 5
  expect_equal(at_zero(), c(5, 0))
})

test_that("a program whose slopes come from differences is not blamed for having none", {
  f <- function(x) -48 * KalmanLike(c(lh) - x[2], makeARIMA(x[1], numeric(), numeric()))$Lik
  model <- model_custom(f, parameters = c("phi", "mu"), lower = c(-1, 0), upper = c(1, 5))
  prepared <- prepare_model(model)
  expect_false(has_gradient(program_of(prepared)))
  expect_null(rejection_place(prepared, program_of(prepared), rbind(c(0.75, 2.26)), -Inf))
})
