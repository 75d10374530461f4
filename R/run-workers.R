# Chains in other processes. Workers leave their progress and their draws so far in a temporary
# folder, and look there for the order to stop. One on another host cannot see it, and just runs.

run_on_workers <- function(job, how, observe, probe) {
  count <- length(job$requests)
  groups <- split(seq_len(count), seq_len(count) %% if (how$future) count else how$cores)
  groups <- unname(groups[order(vapply(groups, min, 0))])
  folder <- tempfile("atune")
  dir.create(folder)
  backend <- choose_backend(how, job$model)
  launched <- Sys.time()
  outcomes <- handles <- vector("list", length(groups))
  running <- function() which(lengths(handles) > 0 & lengths(outcomes) == 0)
  unfinished <- function() which(lengths(handles) > 0 & !vapply(outcomes, has_ended, NA))
  on.exit({
    file.create(file.path(folder, "stop"))
    here <- file.exists(vapply(groups, worker_file, "", folder = folder))
    backend$close(handles[unfinished()], here[unfinished()])
    unlink(folder, recursive = TRUE)
  })
  ended <- function() any(vapply(outcomes, function(outcome) !is.null(outcome$condition), NA))
  poll <- function() {
    for (i in running()) outcomes[i] <<- list(collect(backend, handles[[i]], job, groups[[i]]))
    late <- Sys.time() > launched + backend$patience + 100 * probe$seconds
    for (i in running()[late]) {
      if (!file.exists(worker_file(folder, groups[[i]]))) outcomes[[i]] <<- frozen_worker()
    }
    observe(unlist(lapply(groups, read_progress, folder = folder)))
  }
  interrupt <- tryCatch(
    {
      while (any(lengths(outcomes) == 0) && !ended()) {
        waiting <- which(lengths(handles) == 0)
        if (length(waiting) && length(running()) < backend$workers) {
          i <- waiting[1]
          part <- list(
            model = unprepared(job$model), settings = job$settings,
            requests = job$requests[groups[[i]]]
          )
          part$probe <- probe
          handles[[i]] <- backend$launch(c(part, file = worker_file(folder, groups[[i]])))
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

has_ended <- function(outcome) length(outcome) > 0 && !isTRUE(outcome$frozen)

frozen_worker <- function() {
  list(frozen = TRUE, condition = worker_error(
    "A forked worker hangs in the log density, which probably uses threads that do not survive a ",
    "fork. Set `options(atune.fork = FALSE)`, or use `cores = 1`."
  ))
}

worker_file <- function(folder, group) file.path(folder, paste0("worker", group[1]))

read_progress <- function(group, folder) {
  file <- worker_file(folder, group)
  progress <- if (file.exists(file)) readBin(file, "double", length(group))
  progress %||% numeric(length(group))
}

# NULL while the worker runs.
collect <- function(backend, handle, job, group) {
  tryCatch(backend$result(handle), error = function(e) {
    numbers <- vapply(job$requests[group], `[[`, 0, "number")
    list(died = TRUE, condition = worker_error(
      "The worker process of chain ", enumerate(numbers), " died: ", conditionMessage(e),
      "\nIt may have run out of memory or crashed in compiled code. Try `cores = 1`."
    ))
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
