# What a worker process does.

worker_error <- function(...) {
  new_condition(paste0(...), c("atune_worker_error", "atune_error", "error"))
}

# The model's log density at a few points, for workers to compare theirs with.
probe_model <- function(model, settings, runs) {
  spec <- core_spec(model)
  start <- function(run) {
    if (NROW(run$values)) {
      return(run$values[nrow(run$values), ])
    }
    run[["init"]] %||% random_start(spec, settings$seed, as.integer(run$number))
  }
  points <- lapply(utils::head(runs, 3), start)
  # A start that all chains share would be one point only.
  nudged <- points[[1]] + pmin(0.01 * abs(points[[1]]) + 0.01, (spec$upper - points[[1]]) / 10)
  points <- c(points, list(nudged))
  began <- Sys.time()
  values <- densities_at(spec, points, TRUE)
  seconds <- as.double(Sys.time() - began, "secs")
  steady <- is_steady(values, densities_at(spec, points, TRUE))
  list(
    points = points, values = if (steady) values, seconds = seconds,
    is_compiled = spec$kind != "callback"
  )
}

# A program cannot travel, so a worker makes its own.
checked_in_worker <- function(model, probe) {
  enter_worker(model)
  if (probe$is_compiled) {
    model <- suppressWarnings(prepare_model(model, do.call(rbind, probe$points)))
  }
  spec <- core_spec(model)
  values <- densities_at(spec, probe$points, TRUE)
  wrong <- which(!close_densities(probe$values %||% values, values, 1e-8))[1]
  if (!is.na(wrong)) {
    x <- stats::setNames(probe$points[[wrong]], model$parameters)
    found <- tryCatch(format(densities_at(spec, list(x)), digits = 10), error = function(e) {
      paste0("an error (", conditionMessage(e), ")")
    })
    stop(worker_error(
      "A worker process has another posterior than this one: at ", assignments(x), " its log ",
      "density is ", found, ", not ", format(probe$values[wrong], digits = 10), ". It lacks ",
      "something that your functions use, such as an option, a method or a variable that they ",
      "reach by `get()`. Pass that to `model_custom()` as an argument, or use `cores = 1`."
    ))
  }
  model
}

# The folder goes when the run has ended. On another host, its parent is not there either.
told_to_stop <- function(folder) {
  file.exists(file.path(folder, "stop")) || (dir.exists(dirname(folder)) && !dir.exists(folder))
}

# A reader never sees half a file.
publish <- function(file, write) {
  if (dir.exists(dirname(file))) {
    write(paste0(file, ".new"))
    file.rename(paste0(file, ".new"), file)
  }
}

# Runs in the worker. R functions can crash a process, so their draws are saved in ten parts.
work <- function(job) {
  job$model <- tryCatch(checked_in_worker(job$model, job$probe), error = identity)
  if (inherits(job$model, "error")) {
    return(list(condition = job$model))
  }
  publish(job$file, function(file) writeBin(numeric(length(job$requests)), file))
  wanted <- vapply(job$requests, `[[`, 0, "wanted")
  parts <- if (model_traits(job$model)$native) 1 else 10
  runs <- lapply(seq_along(wanted), new_run, init = NULL, gradients = 0)
  observe <- function(progress) {
    overall <- ifelse(progress < 1, progress, 1 + (part - 2 + progress) / parts)
    publish(job$file, function(file) writeBin(overall, file))
    !told_to_stop(dirname(job$file))
  }
  held <- hold_warnings(for (part in seq_len(parts)) {
    job$requests <- Map(function(request, run, total) {
      request$wanted <- ceiling(total * part / parts) - NROW(run$values)
      if (!is.null(run$state)) request[c("state", "jumps")] <- list(run$state, run[["jumps"]])
      request
    }, job$requests, runs, wanted)
    outcome <- run_here(job, observe)
    runs <- Map(extend_run, runs, outcome$results)
    failed <- !is.null(outcome$condition) || any(lengths(lapply(runs, `[[`, "failure")) > 0)
    if (failed || part == parts || !observe(rep(2, length(runs)))) break
    publish(sprintf("%s-%02d.rds", job$file, part), function(file) {
      saveRDS(outcome$results, file, compress = FALSE)
    })
  })
  list(results = runs, condition = outcome$condition, warnings = held$warnings)
}
