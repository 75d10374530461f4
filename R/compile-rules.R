# The one table of what compiles: for each package, each function's rule. The help page's list is
# made from it. A rule's `lift` takes the function and its name, and gives what traced code calls.

compiler_cache <- new.env(parent = emptyenv())

compile_rules <- function() {
  if (is.null(compiler_cache$rules)) {
    groups <- rule_groups()
    rules <- unlist(unname(groups), recursive = FALSE)
    package <- ifelse(grepl("::", names(rules)), sub("::.*", "", names(rules)), "base")
    compiler_cache$rules <- split(stats::setNames(rules, sub(".*::", "", names(rules))), package)
  }
  compiler_cache$rules
}

rule_groups <- function() {
  list(
    "Arithmetic and logic" = arithmetic_rules(), "Mathematical functions" = math_rules(),
    "Summaries" = summary_rules(), "Places" = place_rules(),
    "Matrices" = c(matrix_rules(), decomposition_rules(), least_squares_rules()),
    "Densities" = density_rules(), "Distribution functions" = distribution_rules(),
    "Equations and interpolation" = c(equation_rules(), integral_rules(), native_rules()),
    "Indexing and reshaping" = structure_rules(), "Control and loops" = control_rules(),
    "Environments and packages" = frame_rules(), effects = effect_rules()
  )
}

# They warn where they give NaN.
functions_that_warn <- function() {
  if (is.null(compiler_cache$warners)) {
    names <- names(c(math_rules(), density_rules(), distribution_rules()))
    compiler_cache$warners <- sub(".*::", "", names[!grepl("^cum|^atune::|dmultinom", names)])
  }
  compiler_cache$warners
}

# Those whose result has an element for each of their arguments' elements.
elementwise_functions <- function() {
  if (is.null(compiler_cache$elementwise)) {
    names <- c(names(arithmetic_rules()), functions_that_warn(), "as.numeric", "as.double")
    others <- c("isTRUE", "isFALSE", "anyNA", "%in%", "identical", "dmvnorm", "dmvt")
    compiler_cache$elementwise <- c(setdiff(names, others), "as.vector", "unname", "drop")
  }
  compiler_cache$elementwise
}

rules_help <- function() {
  groups <- rule_groups()
  groups$effects <- NULL
  listed <- function(rules) {
    names <- sub("^(stats|utils)::", "", names(rules))
    paste0("`", names[!grepl("^[.{(]|^atune::|[.](default|matrix)$", names)], "`", collapse = ", ")
  }
  c(
    "@section Functions that compile:",
    paste0("* ", names(groups), ": ", vapply(groups, listed, ""))
  )
}

# The same rule under each of several names.
rules_for <- function(names, rule) stats::setNames(rep(list(rule), length(names)), names)

in_package <- function(package, rules) stats::setNames(rules, paste0(package, "::", names(rules)))

# R's function works on traced values as it is.
as_it_is <- function() list(lift = function(f, name) f, structural = TRUE)

# `traced` takes the function's place for all arguments.
always <- function(traced) list(lift = function(f, name) traced)

# `traced` takes its place where an argument is traced.
recorded_by <- function(traced) list(lift = function(f, name) when_traced(f, traced))

# The same, where `formula` is plain R that is traced in its turn.
defined_as <- function(formula) {
  read <- NULL
  recorded_by(function(...) {
    read <<- read %||% rewrite_function(formula)
    read(...)
  })
}

structure_rules <- function() {
  plain <- c(
    "[", "[[", "$", "[<-", "[[<-", "$<-", "c", "list", "length", "lengths", "dim", "names",
    "dimnames", "nrow", "ncol", "NROW", "NCOL", "rownames", "colnames", "attr", "attributes",
    "length<-", "dim<-", "names<-", "dimnames<-", "rownames<-", "colnames<-", "attr<-", "class<-",
    "attributes<-", "diag<-", "structure", "unname", "unlist", "unclass", "drop", "t", "aperm",
    "matrix", "array", "cbind", "rbind", "diag", "rep", "rep_len", "rep.int", "rev", "append",
    "split", "unsplit", "seq_along", "row", "col", "lower.tri", "upper.tri", "as.list", "as.matrix",
    "as.array", "data.frame", "as.data.frame", "simplify2array", "is.null", "is.list", "is.matrix",
    "is.array", "is.function", "is.character", "is.data.frame", "is.factor", "is.atomic",
    "is.object", "is.recursive", "is.environment", "is.call", "is.symbol", "is.language", "isS4",
    "is.expression", "oldClass", "subset", "transform", "within",
    ".subset", ".subset2", "stats::model.frame", "stats::model.frame.default", "I",
    "identity", "invisible", "force", "stats::setNames", "stats::toeplitz", "stats::embed",
    "utils::head", "utils::tail", "utils::relist"
  )
  as_numbers <- function(x, ...) if (is.list(x)) unlist(x, use.names = FALSE) else as.vector(x)
  to_mode <- function(x, value) {
    if (!is.complex(x) || !value %in% c("double", "numeric")) give_up_on("mode<-")
    if (is_truth(x)) with_shape(record("+", x, 0), x) else x
  }
  like_numbers <- list(lift = function(f, name) {
    function(x, ...) {
      if (is.complex(x)) x <- if (is_truth(x)) Re(x) > 0 else Re(x)
      f(x, ...)
    }
  })
  c(
    rules_for(plain, as_it_is()),
    rules_for(c("as.numeric", "as.double"), recorded_by(as_numbers)),
    rules_for(
      c(
        "is.numeric", "is.double", "is.integer", "is.logical", "is.complex", "is.vector", "class",
        "inherits", "mode", "typeof", "isa"
      ),
      like_numbers
    ),
    list(
      `methods::is` = list(lift = function(f, name) {
        function(object, ...) like_numbers$lift(f)(object, ...)
      }),
      `atune::constrain` = recorded_by(function(block, u) {
        record_routine("constrain", u, kind = block$kind, side = block$dim[1])
      }),
      # The core's own calls hold a token that R code must not look into.
      `atune::call_rust` = recorded_by(function(...) give_up_on("call_rust")),
      as.vector = recorded_by(
        function(x, mode = "any") as.vector(x, if (mode == "list") mode else "any")
      ),
      `storage.mode<-` = recorded_by(to_mode), `mode<-` = recorded_by(to_mode),
      replace = defined_as(function(x, list, values) {
        x[list] <- values
        x
      })
    )
  )
}

# A function whose `argument` is a function.
calls_back <- function(argument) {
  list(lift = function(f, name) {
    force(f)
    function(...) {
      # The call is made again with the function's argument wrapped, so that the rest stay lazy.
      call <- match.call(f, sys.call(), envir = parent.frame())
      if (!is.null(call[[argument]])) {
        call[[argument]] <- as.call(list(lift_argument, call[[argument]]))
      }
      if (name == "vapply") call$FUN.VALUE <- as.call(list(widened, call$FUN.VALUE))
      call[[1]] <- f
      result <- eval(call, parent.frame())
      if (name == "vapply") untraced(result) else result
    }
  })
}

lift_argument <- function(f) {
  if (is.character(f)) lift(get(f, parent.frame(), mode = "function"), f) else lift(f)
}

widened <- function(template) if (is.double(template)) template + 0i else template

# Evaluates code as `with()` and `local()` do.
in_own_frame <- function(code, data, parent) {
  eval(call(".atune_body", code), list2env(as.list(data)[nzchar(names(data))], parent = parent))
}

# The code runs in a frame of its own, so it must not assign.
traced_eval <- function(expr, envir = parent.frame(), enclos = parent.frame()) {
  if (is.expression(expr)) expr <- as.call(c(quote(`{`), as.list(expr)))
  if (!is.environment(envir)) {
    envir <- list2env(as.list(envir), parent = enclos)
  } else if (any(!startsWith(assigned_names(expr)$all, ".atune_"))) {
    give_up_on("eval", "assigns variables")
  }
  rewrite_function(as.function(list(expr), envir))()
}

control_rules <- function() {
  lazy <- c(
    "(", "{", "break", "next", "match.arg", "on.exit", "nargs", "Recall",
    "...length", "...elt", "...names", "get", "get0", "exists", "Negate"
  )
  c(
    rules_for(lazy, as_it_is()),
    rules_for(
      c("lapply", "sapply", "vapply", "mapply", "apply", "tapply"), calls_back("FUN")
    ),
    rules_for(c("Map", "Reduce"), calls_back("f")),
    list(
      do.call = calls_back("what"),
      match.fun = always(function(...) eval.parent(as.call(list(lift_argument, ..1)))),
      with = always(function(data, expr, ...) in_own_frame(substitute(expr), data, parent.frame())),
      local = always(function(expr) in_own_frame(substitute(expr), list(), parent.frame())),
      eval = always(traced_eval),
      `&&` = always(short_circuit("&", TRUE)), `||` = always(short_circuit("|", FALSE)),
      stop = always(traced_stop), stopifnot = always(traced_stopifnot),
      tryCatch = always(traced_try_catch), try = always(traced_try),
      suppressWarnings = always(traced_suppress_warnings),
      suppressMessages = always(suppressMessages),
      withCallingHandlers = always(traced_calling_handlers)
    )
  )
}

# A program could not repeat what these do.
effect_rules <- function() {
  names <- c(
    "cat", "print", "message", "warning", "writeLines", "write", "delayedAssign", "sink",
    "Sys.sleep", "Sys.time", "proc.time", "Sys.getpid", "browser", "set.seed",
    "saveRDS", "dput", "unlink", "file.remove", "utils::write.csv", "utils::write.csv2",
    "save", "system", "system2", "signalCondition", "quit", "q", "file.create", "dir.create",
    "utils::str", "utils::write.table", "utils::setTxtProgressBar"
  )
  unreadable <- c("UseMethod", "NextMethod", "standardGeneric", "evalq", "eval.parent")
  refuse_with <- function(why, is_final) {
    list(lift = function(f, name) function(...) give_up_on(name, why, is_final))
  }
  c(
    rules_for(names, refuse_with(effect_reason, TRUE)),
    rules_for(unreadable, refuse_with("cannot be followed", FALSE))
  )
}
