# A back end starts `work(job)` in another process. `result()` gives NULL until the work is done,
# and fails if the process has died. `close()` ends the workers that still run, of which those on
# this host are `here`. A worker that has not begun after `patience` seconds hangs.
choose_backend <- function(how, model) {
  if (how$future) {
    future_backend(model_needs(model))
  } else if (can_fork()) {
    fork_backend()
  } else {
    session_backend(model_needs(model))
  }
}

can_fork <- function() {
  .Platform$OS.type == "unix" &&
    !isFALSE(getOption("atune.fork") %||% parallelly::supportsMulticore())
}

fork_backend <- function() {
  list(
    workers = Inf,
    patience = 20,
    launch = function(job) {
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
    close = function(handles, here) {
      for (handle in handles) tools::pskill(handle$pid, tools::SIGKILL)
      if (length(handles)) suppressWarnings(parallel::mccollect(handles))
    }
  )
}

session_backend <- function(needs) {
  begin <- function(work, job, needs) {
    lapply(needs$namespaces, requireNamespace, quietly = TRUE)
    lapply(rev(needs$packages), library, character.only = TRUE)
    list2env(needs$globals, globalenv())
    work(job)
  }
  list(
    workers = Inf,
    patience = Inf,
    launch = function(job) {
      list(
        callr::r_bg(begin, list(work, job, needs), stdout = NULL, stderr = NULL, supervise = TRUE)
      )
    },
    result = function(handle) if (!handle[[1]]$is_alive()) handle[[1]]$get_result(),
    close = function(handles, here) for (handle in handles) handle[[1]]$kill()
  )
}

future_backend <- function(needs) {
  list(
    workers = future::nbrOfWorkers(),
    patience = Inf,
    launch = function(job) {
      globals <- c(
        list(.atune_work = work, .atune_job = job, .atune_homes = needs$namespaces), needs$globals
      )
      # The model's data are meant to travel, however large they are.
      limit <- options(future.globals.maxSize = Inf)
      on.exit(options(limit))
      list(future::future(
        quote({
          lapply(.atune_homes, requireNamespace, quietly = TRUE)
          .atune_work(.atune_job)
        }),
        substitute = FALSE, globals = globals, packages = needs$packages, seed = NULL
      ))
    },
    result = function(handle) if (future::resolved(handle[[1]])) future::value(handle[[1]]),
    # A future holds its worker until it is collected. Those here stop after their current gradient.
    close = function(handles, here) {
      for (handle in handles[here]) try(future::value(handle[[1]]), silent = TRUE)
    }
  )
}

# The global variables, methods and attached packages that a model's functions use. R sends a
# function's local variables along with it, but not these.
model_needs <- function(model) {
  needs <- list(globals = list(), packages = character(), namespaces = character())
  functions <- model_traits(model)$functions
  seen <- list()
  visit <- function(f) {
    if (is.list(f)) lapply(unclass(f), visit)
    needs$namespaces <<- union(needs$namespaces, class_homes(f))
    own <- typeof(f) == "closure" && !isNamespace(environment(f))
    if (!own || any(vapply(seen, identical, NA, f))) {
      return(NULL)
    }
    seen <<- c(seen, f)
    found <- globals::globalsOf(
      f, environment(f), method = "liberal", mustExist = FALSE, recursive = FALSE,
      dotdotdot = "ignore"
    )
    for (name in names(found)) {
      home <- attr(found, "where")[[name]]
      if (is.null(home) || isNamespace(home) || identical(home, baseenv())) next
      if (startsWith(environmentName(home), "package:")) {
        needs$packages <<- union(needs$packages, sub("package:", "", environmentName(home)))
        next
      }
      if (any(vapply(attached(), identical, NA, home))) needs$globals[name] <<- list(found[[name]])
      visit(found[[name]])
    }
  }
  if (length(functions)) {
    needs$globals <- users_methods()
    visit(list(functions, needs$globals))
  }
  needs
}

# The packages whose methods an object needs. Reading the object in a worker does not load them.
class_homes <- function(x) {
  if (!is.object(x)) {
    return(NULL)
  }
  homes <- attr(class(x), "package")
  if (!isS4(x)) {
    registered <- function(home) getNamespaceInfo(home, "S3methods")[, 2]
    homes <- Filter(
      function(home) any(class(x) %in% registered(home)), setdiff(loadedNamespaces(), "base")
    )
  }
  intersect(homes, loadedNamespaces())
}

attached <- function() lapply(seq_along(search()), as.environment)

# Dispatch reaches these without naming them.
users_methods <- function() {
  homes <- attached()[!startsWith(search(), "package:") & !startsWith(search(), "tools:")]
  names <- grep(".", unique(unlist(lapply(homes, ls))), fixed = TRUE, value = TRUE)
  is_method <- function(name) {
    is.function(get0(name, globalenv())) &&
      isTRUE(
        tryCatch(
          suppressWarnings(utils::isS3method(name, envir = globalenv())), error = function(e) NA
        )
      )
  }
  mget(Filter(is_method, names), globalenv(), inherits = TRUE)
}
