points <- list(c(0.3, 0.8), c(-1.2, 0.4), c(2.1, -0.7), c(-0.5, -1.6))

test_that("functions are known by identity, and R matches their arguments", {
  local({
    sum <- function(...) base::sum(...) * 2
    c <- function(a, b) a - b
    `+` <- function(a, b) a * b
    gamma <- 3
    expect_compiles(function(x) sum(exp(x)) + c(x[1], gamma(x[2] - -gamma)), points)
  })
  helper <- function(value, ..., scale = value * twice, twice = 2) sum(..., value) / scale
  expect_compiles(function(x) helper(x[1], x, tw = 1) + helper(val = x[2], 1, scale = 3), points)
  lazy <- function(a, b = stop("unused"), c) if (missing(c)) a else b
  expect_compiles(function(x) lazy(sum(x^2)) + lazy(stop("unused"), x[1], 1), points)
  expect_compiles(function(x) sum(x %||% stop("unused")), points)
  kinds <- list(normal = dnorm, heavy = function(v, log) stats::dt(v, 3, log = log))
  expect_compiles(function(x, kind = c("heavy", "normal")) {
    density <- kinds[[match.arg(kind)]]
    sum(density(x, log = TRUE), kinds$normal(x[1]))
  }, points)
  power <- function(x, n) if (n == 0) 1 else x * Recall(x, n - 1)
  expect_compiles(
    function(x) power(x[1], 3) + nrow(subset(mtcars, cyl == 4 + 2 * length(x))), points
  )
  expect_compiles(deriv(~ -a^2 * exp(b), c("a", "b"), TRUE) |> (\(f) \(x) f(x[1], x[2]))(), points)
})

test_that("methods are followed or refused, and never skipped", {
  size <- function(x, ...) UseMethod("size")
  size.default <- function(x, ...) sum(x) # nolint: object_name_linter.
  size.circle <- function(x, ...) pi * x$radius^2 # nolint: object_name_linter.
  expect_compiles(
    function(x) size(x) - size(structure(list(radius = x[2]), class = "circle")), points
  )
  registerS3method("+", "atune_odd", function(e1, e2) unclass(e1) - unclass(e2))
  odd <- structure(2, class = "atune_odd")
  expect_remedied(function(x) -sum((odd + x)^2), "class atune_odd")
  expect_compiles(function(x) (odd + 5) * sum(x), points)
  expect_remedied(function(x) Mod(x[1] + 2i), "complex")
  unit <- 1i
  expect_remedied(function(x) -Mod(sum(x) * unit), "complex")
})

test_that("a branch on a parameter is decided at each point", {
  branching <- list(
    function(x) if (x[1] > 0) log(x[1]) else sqrt(-x[1]) * x[2],
    function(x) sum(ifelse(x > 0, log(x), sqrt(-x))),
    function(x) {
      if (x[1] < 0 && x[2] < 0) return(-Inf)
      total <- 1
      if (x[1] > 1 || sqrt(x[1] + 2) < 1) {
        total <- total + x[1]^2
        if (x[2] < 0) return(total)
        spare <- 1:3
      } else if (x[2] > 0) {
        spare <- NULL
        total <- exp(x[2])
      }
      total * 2
    },
    function(x) {
      for (i in 1:3) if (x[1] > i - 2.1) x[2] <- x[2] * i else return(x[2] - i)
      x[2]^2
    }
  )
  for (f in branching) for (off in list(NULL, optimiser_passes)) expect_compiles(f, points, off)
})

test_that("a branch may assign elements, or leave a helper, `with()` or `tryCatch()`", {
  branching <- list(
    function(x) {
      v <- numeric(50)
      for (i in 2:50) if (x[1] > sin(i)) v[i] <- v[i - 1] / 2 + x[2] else v[c(1, i)] <- 1
      v[v < 0.1] <- 0.1
      sum(v * 1:50)
    },
    function(x) {
      count <- 0
      add <- function(v) {
        if (v < 0) return(NULL)
        count <<- count + v
        NULL
      }
      lapply(x, add)
      count^2
    },
    function(x) {
      3 * with(list(a = x[[1]], b = x[[2]]), {
        if (a > b) return(a - b)
        a * b
      })
    },
    function(x) {
      value <- sum(log(x))
      if (is.nan(value)) -7 else value
    },
    function(x) tryCatch(-sum(chol(matrix(c(1, x[1], x[1], 1), 2))), error = function(e) -9)
  )
  for (f in branching) for (off in list(NULL, optimiser_passes)) expect_compiles(f, points, off)
})

test_that("missing data spread as in R", {
  y <- c(1, NA, 3)
  expect_compiles(function(x) sum(dnorm(y, x[1], log = TRUE), na.rm = TRUE) + x[2], points)
  expect_compiles(function(x) sum(ifelse(is.na(y), 0, (y - x[1]) * x[2])), points)
  expect_compiles(function(x) if (x[1] > 0) sum(y * x[2]) else x[2], points)
  expect_compiles(function(x) 0 * log(x[1]) + (sqrt(x[2]) - sqrt(x[2])), points)
})

test_that("what cannot be recorded is named", {
  calls <- 0
  state <- new.env()
  count <- function() calls <<- calls + 1
  expect_falls_back(function(x) count() * 0 - sum(x^2), "`<<-` changes `calls`")
  expect_falls_back(function(x) -sum(state$last <- x), "environment")
  expect_identical(list(calls, names(state)), list(0, character()))
  expect_remedied(function(x) -sum(besselJ(x^2, 0.5)), "`besselJ\\(\\)`")
  expect_falls_back(function(x) -sum(x^2) + 0 * runif(1), "random")
  expect_falls_back(function(x) print(-sum(x^2)), "`print\\(\\)`")
  expect_remedied(function(x) c(1, 2)[1 + (x[1] > 0)], "does not depend on a parameter")
  expect_remedied(function(x) sum(x[x > 0]), "does not depend on a parameter")
  expect_remedied(function(x) switch(1 + (x[1] > 0), 1, 2), "`switch\\(\\)`")
  expect_remedied(function(x) sum(1:ceiling(x[1] + 2)), "`:\\(\\)`")
  expect_remedied(function(x) sum(if (x[1] > 0) x else 1), "length")
  expect_remedied(function(x) sum(dt(x, 3, ncp = 1)), "ncp")
  expect_remedied(function(x) {
    while (abs(x[1]) < 3) x[1] <- x[1] * 2
    x[1]
  }, "`while`")
  expect_remedied(function(x) {
    for (i in 1:9) if (x[1] < i) break
    i
  }, "`break`")
  expect_falls_back(function(x) {
    for (i in 1:1e8) x <- x * 0.5
    x[1]
  }, "takes over")
  expect_falls_back(function(x) sum(outer(rep(x, 2000), 1:7000)), "takes over")
})

test_that("without a gradient a fallback says why, once, and print() says which it was", {
  f <- function(x) {
    latest <<- x
    -x^2 / 2
  }
  latest <- NULL
  said <- capture_messages(fit <- quick(model_custom(f, parameters = 1)))
  expect_match(said, "changes `latest`")
  expect_length(said, 1)
  expect_output(print(fit), "not compiled, because")
  expect_silent(quick(model_custom(f, function(x) -x, 1)))
  expect_silent(quick(model_in_r(f, parameters = 1)))
  expect_error(model_custom(f, parameters = 1, compile = "yes"), "`compile`")
  model <- model_custom(function(x) -x^2, parameters = 1)
  expect_output(print(model), "\\(compiled\\)")
  expect_output(print(quick(model)), "\\(compiled\\)")
})

test_that("stop() on a parameter raises the user's own error", {
  model <- model_custom(function(x) {
    stopifnot(x[1] > -50)
    if (x[1] > 3) stop(errorCondition("too far", class = "mine"))
    -x^2 / 2
  }, parameters = 1, compile = TRUE)
  expect_error(suppressMessages(atune(model, 1e4, seed = 1)), "too far", class = "mine")
  expect_error(log_density(model, -60), "is not TRUE")
  expect_equal(c(log_density(model, 2)), -2)
})

test_that("data that change between fits are seen, and no program is saved", {
  centre <- 0
  model <- model_custom(function(x) dnorm(x, centre, log = TRUE), parameters = 1, compile = TRUE)
  expect_normal(fit <- atune(model, seed = 1), 1)
  centre <- 5
  expect_normal(atune(model, seed = 1), 1, 5)
  expect_null(attr(attr(fit, "atune")$model, "prepared"))
})

test_that("a program that is not R's function is caught, at the start or at the end", {
  # Dispatch reaches this method unseen, and it treats traced values in its own way.
  registerS3method(
    "[", "atune_sly", function(x, i) if (is.complex(i) || i < attr(x, "from")) 0 else 1
  )
  sly <- function(from) {
    shift <- structure(0, from = from, class = "atune_sly")
    model_custom(function(x) -(x - 5)^2 / 2 + shift[x], parameters = 1)
  }
  expect_message(quick(sly(-9)), "does not give R's value")
  expect_true("compiled" %in% problems_of(atune(sly(6), seed = 1)))
})

test_that("derived values are the same compiled or not", {
  derived <- function(x) {
    list(m = outer(x, 1:2), up = x[[1]] > 0, top = if (x[1] > x[2]) x[[1]] else 0)
  }
  fit <- atune(model_custom(function(x) -sum(x^2), parameters = 2, derived = derived), seed = 1)
  draws <- as.matrix(fit)
  expect_false(is.null(compiled_derived(attr(fit, "atune")$model, derived, draws[, 1:2])))
  expect_equal(draws[, -(1:2)], derived_in_r(derived, draws[, 1:2]))
})

test_that("a density that calls another model leaves that to R", {
  inner <- model_gaussian(1:2)
  expect_remedied(function(x) log_density(inner, x), ".")
  expect_remedied(function(x) call_rust(rust_evaluate, core_spec(inner), x)[1], "no rule")
})

test_that("the rounding of a nearly singular matrix is no mismatch, but a small error is", {
  places <- seq(-10, 10, by = 2)
  f <- function(x) {
    kernel <- 40 * exp(-outer(places, places, "-")^2 / (2 * x[1]^2))
    sum(t(chol(kernel + diag(1e-10, 11))) %*% (10 * sin(x[2] * 1:11)))
  }
  model <- model_custom(f, parameters = 2)
  program <- compile_density(f, model)
  points <- cbind(seq(8, 12, length.out = 20), 1:20)
  expected <- apply(points, 1, f)
  expect_gt(max(abs(program_densities(program, points) - expected)), 3e-6)
  expect_length(mismatches(program, f, model, points, expected, TRUE), 0)
  expect_length(mismatches(program, f, model, points, expected + 1e-3, TRUE), 20)
})

test_that("R is called where only the program overflows", {
  y <- c(discoveries)
  f <- function(x) sum(dnorm(y, x[1], x[2], log = TRUE))
  far <- c(1e200, 1e100)
  expect_equal(c(suppressMessages(log_density(model_custom(f, parameters = 2), far))), f(far))
})
