in_sessions <- function(code) {
  old <- options(atune.fork = FALSE)
  on.exit(options(old))
  code
}

test_that("a worker gets the user's methods and attached data", {
  skip_on_cran()
  evalq(length.atune_test <- function(x) 7L, globalenv()) # nolint: object_name_linter.
  attach(list(islands = 2), name = "atune_test", warn.conflicts = FALSE)
  on.exit({
    rm("length.atune_test", envir = globalenv())
    detach("atune_test")
  })
  density <- evalq(
    function(x) -(x - islands * length(structure(1, class = "atune_test")))^2, globalenv()
  )
  model <- model_in_r(density, function(x) 2 * (14 - x), 1)
  expect_same_draws(in_sessions(quick(model, cores = 2)), quick(model))
})

test_that("a worker with another posterior is refused", {
  skip_on_cran()
  old <- options(atune_test_centre = 4)
  on.exit(options(old))
  main <- Sys.getpid()
  by_option <- model_in_r(function(x) -(x - getOption("atune_test_centre", 0))^2, parameters = 1)
  by_process <- model_in_r(function(x) -(x - (Sys.getpid() == main))^2, parameters = 1)
  for (model in list(by_option, by_process)) {
    expect_error(
      in_sessions(quick(model, cores = 2)), "another posterior", class = "atune_worker_error"
    )
  }
  expect_error(quick(by_process, cores = 2), "another posterior")
})

test_that("a failed run leaves no future at work", {
  skip_on_cran()
  skip_if_not_installed("future")
  future::plan(future::multisession, workers = 2)
  on.exit(future::plan(future::sequential))
  marks <- c(first = tempfile(), second = tempfile())
  main <- Sys.getpid()
  model <- model_in_r(function(x) -x^2 / 2, function(x) {
    if (Sys.getpid() != main) {
      if (dir.create(marks[["first"]], FALSE)) {
        while (!file.exists(marks[["second"]])) Sys.sleep(0.05)
        stop("planned")
      }
      file.create(marks[["second"]])
      Sys.sleep(1.5)
    }
    -x
  }, 1)
  expect_error(suppressMessages(quick(model, future = TRUE)), "planned")
  expect_equal(future::nbrOfFreeWorkers(), 2)
})
