# A back end starts `work(job)` in another process. `result()` gives NULL until the work is done,
# and fails if the process has died. `close()` ends the workers that still run.
choose_backend <- function(how, model, count) {
  if (how$future) {
    future_backend(model)
  } else if (.Platform$OS.type == "unix" && !isFALSE(getOption("atune.fork"))) {
    fork_backend()
  } else {
    socket_backend(model, count)
  }
}

fork_backend <- function() {
  list(
    workers = Inf,
    launch = function(job, index) {
      # Forking switches the byte compiler off, which slows loops severalfold.
      level <- compiler::enableJIT(-1)
      parallel::mcparallel(mc.set.seed = FALSE, {
        compiler::enableJIT(level)
        work(job)
      })
    },
    result = function(handle) {
      delivered <- suppressWarnings(parallel::mccollect(handle, wait = FALSE))
      if (!is.null(delivered) && !is.list(delivered[[1]])) stop("it gave no result.")
      delivered[[1]]
    },
    close = function(handles) {
      for (handle in handles) tools::pskill(handle$pid, tools::SIGKILL)
      if (length(handles)) suppressWarnings(parallel::mccollect(handles))
    }
  )
}

socket_backend <- function(model, count) {
  needs <- model_needs(model)
  cluster <- parallel::makePSOCKcluster(count)
  prepare <- function(libraries, needs) {
    .libPaths(libraries)
    lapply(rev(needs$packages), library, character.only = TRUE)
    list2env(needs$globals, globalenv())
    Sys.getpid()
  }
  environment(prepare) <- baseenv()
  pids <- unlist(parallel::clusterCall(cluster, prepare, .libPaths(), needs))
  # parallel exports no call that returns before its result does.
  internal <- function(name) utils::getFromNamespace(name, "parallel")
  list(
    workers = count,
    launch = function(job, index) {
      internal("sendCall")(cluster[[index]], work, list(job))
      index
    },
    result = function(index) {
      if (socketSelect(list(cluster[[index]]$con), timeout = 0)) {
        delivered <- internal("recvResult")(cluster[[index]])
        if (is.list(delivered)) delivered else stop(delivered)
      }
    },
    close = function(handles) {
      tools::pskill(pids[unlist(handles)])
      for (i in seq_along(cluster)) try(parallel::stopCluster(cluster[i]), silent = TRUE)
    }
  )
}

future_backend <- function(model) {
  needs <- model_needs(model)
  list(
    workers = future::nbrOfWorkers(),
    launch = function(job, index) {
      globals <- c(list(.atune_work = work, .atune_job = job), needs$globals)
      # The model's data are meant to travel, however large they are.
      limit <- options(future.globals.maxSize = Inf)
      on.exit(options(limit))
      list(future::future(
        quote(.atune_work(.atune_job)),
        substitute = FALSE, globals = globals, packages = needs$packages, seed = NULL
      ))
    },
    result = function(handle) if (future::resolved(handle[[1]])) future::value(handle[[1]]),
    close = function(handles) NULL
  )
}

# The global variables and attached packages that a model's functions use. R sends a function's
# local variables along with it, but not these.
model_needs <- function(model) {
  needs <- list(globals = list(), packages = character())
  seen <- list()
  visit <- function(f) {
    if (is.list(f)) lapply(unclass(f), visit)
    local <- typeof(f) == "closure" && !isNamespace(environment(f))
    if (!local || any(vapply(seen, identical, NA, f))) {
      return(NULL)
    }
    seen <<- c(seen, f)
    for (name in setdiff(unlist(lapply(c(body(f), formals(f)), all.names)), names(formals(f)))) {
      home <- find_binding(name, environment(f))
      label <- environmentName(home)
      if (startsWith(label, "package:")) {
        needs$packages <<- union(needs$packages, sub("package:", "", label))
      } else if (label %in% c("", "R_GlobalEnv")) {
        value <- tryCatch(get(name, home), error = function(e) NULL)
        if (nzchar(label)) needs$globals[name] <<- list(value)
        visit(value)
      }
    }
  }
  if (model$kind == "custom") visit(model)
  needs
}

find_binding <- function(name, env) {
  while (!identical(env, emptyenv()) && !exists(name, env, inherits = FALSE)) env <- parent.env(env)
  env
}
