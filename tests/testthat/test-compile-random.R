test_that("random functions give R's value and gradient, with each pass on and off", {
  count <- as.numeric(Sys.getenv("ATUNE_RANDOM_FUNCTIONS", 40))
  has_acted <- character()
  # To byte-compile each function would take longer than all its runs.
  jit <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(jit))
  for (seed in seq_len(count)) {
    set.seed(seed)
    f <- random_function()
    points <- list(rnorm(4) / 2, rnorm(4) / 2)
    expect_compiles(f, points, label = paste("Function", seed))
    program <- program_for(f, 4)
    whole <- call_rust(rust_evaluate, program, points[[1]])
    for (off in c(as.list(optimiser_passes), list(optimiser_passes))) {
      without <- program_for(f, 4, off)
      expect_equal(call_rust(rust_evaluate, without, points[[1]]), whole, tolerance = 1e-9)
      if (length(off) == 1 && !identical(without$census, program$census)) {
        has_acted <- union(has_acted, off)
      }
    }
  }
  # These functions seldom have rows to pool. That pass has a random test of its own.
  expect_setequal(union(has_acted, "pool"), optimiser_passes)
})

test_that("random uses of the rules for research code give R's value and gradient", {
  skip_if_not_installed("Matrix")
  jit <- compiler::enableJIT(0)
  withr::defer(compiler::enableJIT(jit))
  set.seed(1)
  for (template in rep(research_templates(), Sys.getenv("ATUNE_RANDOM_TEMPLATES", 2))) {
    f <- random_function(template)
    points <- list(rnorm(4) / 2, rnorm(4) / 2)
    for (off in list(NULL, optimiser_passes)) expect_compiles(f, points, off)
  }
})

test_that("each pass does its own work", {
  t <- seq(-1, 1, length.out = 40)
  census <- function(f, off) {
    rbind(on = unlist(program_for(f, 2)$census), off = unlist(program_for(f, 2, off)$census))
  }
  expect_census <- function(pass, what, on, off, f) {
    expect_equal(census(f, pass)[, what], c(on = on, off = off), label = pass)
  }
  expect_census("fold", "scalars", 1, 2, function(x) sin(x[1]^1))
  expect_census("share", "scalars", 2, 3, function(x) atan2(sin(x[1]), sin(x[1])))
  expect_census("stable", "scalars", 1, 3, function(x) log(1 + exp(x[1])))
  expect_census("linear", "scalars", 1, 4, function(x) 2 * x[1] + 3 * x[2] + 1)
  expect_census("regression", "calls", 1, 0, function(x) -sum(exp(x[1] + x[2] * t)))
  waves <- function(x) sum(cos(sin(x[1] * t)))
  expect_census("roll", "vectors", 3, 0, waves)
  expect_census("fuse", "chains", 2, 3, waves)
  expect_census("prune", "skipped", 2, 0, waves)
})

test_that("rows with the same predictor are pooled, whatever their weights and level", {
  for (seed in 1:6) {
    set.seed(seed)
    group <- sample(30, 300, TRUE)
    treated <- rbinom(300, 1, 0.3)
    level <- c(0, 1e4)[seed %% 2 + 1]
    y <- level + round(rnorm(300), seed)
    weights <- list(1, runif(300), rnorm(300))[[seed %% 3 + 1]]
    f <- function(x) {
      sum(weights * dnorm(y, level + x[group] + x[31] * treated, exp(x[32]), log = TRUE))
    }
    expect_compiles(f, list(rnorm(32) / 2))
    operations <- function(off) program_for(f, 32, off)$operations
    expect_lt(operations(NULL), 0.75 * operations("pool"))
  }
})

test_that("a far row that has next to no weight takes no digits from its pool", {
  set.seed(1)
  for (far in c(1e15, 1e20)) for (place in c(1, 20, 41)) {
    y <- replace(rnorm(41, 3.3), place, far)
    sd <- replace(rep(1, 41), place, far)
    expect_compiles(function(x) sum(dnorm(y, x, sd, log = TRUE)), list(3))
  }
})

test_that("skipping values changes no gradient inside a trajectory", {
  for (seed in 1:10) {
    set.seed(seed)
    model <- model_custom(random_function(), parameters = 4, compile = TRUE)
    run <- function(off) {
      old <- options(atune.passes_off = off)
      on.exit(options(old))
      as.matrix(
        quick(
          model, draws = 3, warmup = 0, chains = 1, init = 1:4 / 9, sampler = sampler_hmc(1e-2, 3)
        )
      )
    }
    expect_equal(run("prune"), run(NULL), tolerance = 1e-12)
  }
})
