test_that("random functions give R's value and gradient, with each pass on and off", {
  count <- as.numeric(Sys.getenv("ATUNE_RANDOM_FUNCTIONS", 40))
  for (seed in seq_len(count)) {
    set.seed(seed)
    f <- random_function()
    points <- list(rnorm(4) / 2, rnorm(4) / 2)
    expect_compiles(f, points, label = paste("Function", seed))
    whole <- call_rust(rust_evaluate, program_for(f, 4), points[[1]])
    for (off in c(as.list(optimiser_passes), list(optimiser_passes))) {
      expect_equal(
        call_rust(rust_evaluate, program_for(f, 4, off), points[[1]]), whole, tolerance = 1e-9
      )
    }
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
