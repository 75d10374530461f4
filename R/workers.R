# Chains in other processes. Workers leave their progress and their draws so far in a temporary
# folder, and look there for the order to stop. One on another host cannot see it, and just runs.

run_on_workers <- function(job, how, observe) {
  count <- length(job$requests)
  groups <- split(seq_len(count), seq_len(count) %% if (how$future) count else how$cores)
  groups <- unname(groups[order(vapply(groups, min, 0))])
  folder <- tempfile("atune")
  dir.create(folder)
  backend <- choose_backend(how, job$model, length(groups))
  outcomes <- handles <- vector("list", length(groups))
  running <- function() which(lengths(handles) > 0 & lengths(outcomes) == 0)
  on.exit({
    backend$close(handles[running()])
    unlink(folder, recursive = TRUE)
  })
  ended <- function() any(vapply(outcomes, function(outcome) !is.null(outcome$condition), NA))
  poll <- function() {
    for (i in running()) outcomes[i] <<- list(collect(backend, handles[[i]], job, groups[[i]]))
    observe(unlist(lapply(groups, read_progress, folder = folder)))
  }
  interrupt <- tryCatch(
    {
      while (any(lengths(outcomes) == 0) && !ended()) {
        waiting <- which(lengths(handles) == 0)
        if (length(waiting) && length(running()) < backend$workers) {
          i <- waiting[1]
          part <- c(job[c("model", "settings")], list(requests = job$requests[groups[[i]]]))
          handles[[i]] <- backend$launch(c(part, file = worker_file(folder, groups[[i]])), i)
        } else {
          Sys.sleep(0.005)
          poll()
        }
      }
    },
    interrupt = identity
  )
  file.create(file.path(folder, "stop"))
  deadline <- Sys.time() + 0.6
  while (length(running()) && Sys.time() < deadline) poll()
  gather(outcomes, groups, folder, interrupt)
}

worker_file <- function(folder, group) file.path(folder, paste0("worker", group[1]))

read_progress <- function(group, folder) {
  file <- worker_file(folder, group)
  progress <- if (file.exists(file)) readBin(file, "double", length(group))
  progress %||% numeric(length(group))
}

# A reader never sees half a file.
publish <- function(file, write) {
  if (dir.exists(dirname(file))) {
    write(paste0(file, ".new"))
    file.rename(paste0(file, ".new"), file)
  }
}

# NULL while the worker runs.
collect <- function(backend, handle, job, group) {
  tryCatch(backend$result(handle), error = function(e) {
    numbers <- vapply(job$requests[group], `[[`, 0, "number")
    text <- paste0(
      "The worker process of chain ", enumerate(numbers), " died: ", conditionMessage(e),
      "\nIt may have run out of memory or crashed in compiled code. Try `cores = 1`."
    )
    list(
      died = TRUE, condition = new_condition(text, c("atune_worker_error", "atune_error", "error"))
    )
  })
}

gather <- function(outcomes, groups, folder, interrupt) {
  results <- vector("list", length(unlist(groups)))
  for (i in seq_along(groups)) {
    outcome <- outcomes[[i]]
    lapply(outcome$warnings, warning)
    results[groups[[i]]] <- outcome$results %||% saved_results(folder, groups[[i]])
    if (isTRUE(outcome$died)) results[[groups[[i]][1]]]$failure <- list(kind = "died")
  }
  conditions <- c(list(interrupt), lapply(outcomes, `[[`, "condition"))
  list(results = results, condition = Find(Negate(is.null), conditions))
}

saved_results <- function(folder, group) {
  runs <- lapply(group, new_run, init = NULL, gradients = 0)
  for (file in sort(Sys.glob(paste0(worker_file(folder, group), "-*.rds")))) {
    runs <- Map(extend_run, runs, readRDS(file))
  }
  runs
}

# Runs in the worker. R functions can crash a process, so their draws are saved in ten parts.
work <- function(job) {
  wanted <- vapply(job$requests, `[[`, 0, "wanted")
  parts <- if (is_compiled(job$model)) 1 else 10
  runs <- lapply(seq_along(wanted), new_run, init = NULL, gradients = 0)
  observe <- function(progress) {
    overall <- ifelse(progress < 1, progress, 1 + (part - 2 + progress) / parts)
    publish(job$file, function(file) writeBin(overall, file))
    !file.exists(file.path(dirname(job$file), "stop"))
  }
  held <- hold_warnings(for (part in seq_len(parts)) {
    job$requests <- Map(function(request, run, total) {
      request$wanted <- ceiling(total * part / parts) - NROW(run$values)
      request$state <- run$state %||% request$state
      request
    }, job$requests, runs, wanted)
    outcome <- run_here(job, observe)
    runs <- Map(extend_run, runs, outcome$results)
    failed <- !is.null(outcome$condition) || !all(
      vapply(runs, function(run) is.null(run$failure), NA)
    )
    if (failed || part == parts || !observe(rep(2, length(runs)))) break
    publish(sprintf("%s-%02d.rds", job$file, part), function(file) {
      saveRDS(outcome$results, file, compress = FALSE)
    })
  })
  list(results = runs, condition = outcome$condition, warnings = held$warnings)
}
