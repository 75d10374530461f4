custom_error <- function() stop(errorCondition("100%s %n done", class = "mine", detail = 7))

test_that("errors, warnings and other conditions reach the user", {
  for (n in c(1, 5, 20)) {
    error <- suppressMessages(expect_error(quick(faulty_model(n, custom_error)), class = "mine"))
    expect_identical(error[c("message", "detail")], list(message = "100%s %n done", detail = 7))
  }
  careful <- function() warning(warningCondition("careful", class = "mine"))
  for (cores in 1:2) {
    caught <- tryCatch(quick(faulty_model(200, careful), cores = cores), mine = conditionMessage)
    expect_identical(caught, "careful")
  }
})

test_that("a late failure names its place, and its draws can be continued exactly", {
  for (cores in 1:2) {
    model <- faulty_model(20000, custom_error)
    error <- expect_error(
      quick(model, draws = 1e4, cores = cores), "^100%s.*chain \\d, at a = ", class = "mine"
    )
    expect_named(error$parameters, c("a", "b"))
    expect_identical(error$fit, partial_fit())
    expect_gt(coda::niter(error$fit), 100)
    whole <- quick(normal_model(c("a", "b")), draws = coda::niter(error$fit) + 2000)
    expect_same_draws(sample_more(error$fit, 2000, model = normal_model(c("a", "b"))), whole)
  }
})

test_that("a failure of the derived values keeps the draws", {
  model <- normal_model(derived = function(x) if (x[[1]] > 2.5) custom_error() else 1)
  error <- expect_error(atune(model, seed = 1), class = "mine")
  expect_same_draws(error$fit, atune(normal_model(), seed = 1))
})

test_that("a worker that dies is named, and its draws so far are kept", {
  skip_on_os("windows")
  model <- faulty_model(20000, function() tools::pskill(Sys.getpid(), tools::SIGKILL))
  error <- expect_error(
    quick(model, draws = 1e4, cores = 2), "chain \\d.*a = ", class = "atune_worker_error"
  )
  expect_gt(coda::niter(error$fit), 100)
})

test_that("a callback may seed, draw, keep its argument and call atune()", {
  kept <- list()
  meddling <- model_in_r(function(x) -sum(x^2) / 2, function(x) {
    set.seed(1)
    runif(1)
    kept[[length(kept) + 1]] <<- x
    if (length(kept) %% 200 == 0) quick(normal_model(), seed = NULL)
    -x
  }, 2)
  expect_same_draws(fit <- quick(meddling), quick(normal_model()))
  expect_gt(length(unique(kept)), 0.9 * length(kept))
  expect_equal(length(kept), sum(gradient_counts(fit)[-1]))
})

test_that("a Rust panic becomes an R error", {
  expect_error(
    call_rust(rust_evaluate, list(kind = "%s"), 1), "`%s`", class = "atune_internal_error"
  )
})

test_that("the boundary survives garbage collection at every allocation", {
  skip_on_cran()
  spec <- core_spec(model_custom(function(x) structure(1L, gradient = 2:3), TRUE, 2))
  models <- list(normal_model(), model_banana(1), model_custom(function(x) "a", parameters = 1))
  child <- function(spec, models) {
    core <- asNamespace("atune")
    settings <- list(
      sampler = atune::sampler_random_walk(), warmup = 0, thin = 1, seed = 1, cores = 1
    )
    one <- function(model) {
      job <- list(model = model, settings = settings, requests = list(list(number = 1, wanted = 2)))
      outcome <- core$run_here(job, observe = function(progress) TRUE)
      list(outcome$results[[1]]$values, outcome$condition$message)
    }
    run <- function() list(lapply(models, one), core$call_rust(core$rust_evaluate, spec, c(1, 2)))
    compiler::enableJIT(0)
    calm <- run()
    gctorture(TRUE)
    on.exit(gctorture(FALSE))
    list(calm = calm, tortured = run())
  }
  # A new process has little to collect, which makes this several times quicker.
  results <- callr::r(child, list(spec, models))
  expect_identical(results$tortured, results$calm)
})

test_that("an interrupt stops a run, keeps its draws and leaves R usable", {
  skip_on_cran()
  skip_if_not_installed("callr")
  child <- function(compiled, cores, ready) {
    model <- if (compiled) {
      atune::model_banana(rep(1, 100))
    } else {
      atune::model_custom(function(x) -sum(x^2) / 2, function(x) -x, 2, compile = FALSE)
    }
    file.create(ready)
    stopped <- tryCatch(
      atune::atune(model, 2e4, 100, chains = 2, thin = 500, cores = cores),
      interrupt = function(condition) list(fit = condition$fit)
    )
    c(stopped, next_draws = coda::niter(atune::atune(model, seed = 1)))
  }
  for (case in list(list(TRUE, 2), list(FALSE, 1), list(FALSE, 2))) {
    ready <- tempfile()
    process <- callr::r_bg(child, c(case, ready))
    while (process$is_alive() && !file.exists(ready)) Sys.sleep(0.05)
    Sys.sleep(2)
    process$interrupt()
    process$wait(60000)
    result <- process$get_result()
    expect_s3_class(result$fit, "atune_fit")
    expect_lt(coda::niter(result$fit), 2e4)
    expect_identical(
      coda::niter(unchecked(sample_more(result$fit, 1))), coda::niter(result$fit) + 1L
    )
    expect_identical(result$next_draws, 1000L)
  }
})
