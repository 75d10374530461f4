# What becomes of code that cannot be traced.
#
# The first trace is plain and quick. If it meets an obstacle, the function is traced again with
# care: each call and statement is then a site, which can have a remedy. An obstacle gives the
# innermost site around it its next remedy, and the trace starts again. The remedies are:
#
# * "unroll": a loop whose end depends on a parameter is traced round by round (compile-loops.R).
# * "function": the arguments stay compiled, and R applies the function (compile-callbacks.R).
# * "code": R evaluates the site's whole code.
# * "defer": where the site is reached, R evaluates the whole function (compile-deferrals.R).
# * "recipe": a statement is left until R needs one of its variables for a later site.

most_traces <- 150
# A package's function with more calls of R than this is quicker as one call.
most_calls_within <- 6

# What lasts from one trace of a function to the next. `find_witnesses()` gives a row for each point
# at which careful traces try calls of R.
new_plan <- function(find_witnesses, frees_counts = FALSE) {
  compiler_cache$plans <- sum(compiler_cache$plans, 1)
  list2env(list(
    number = compiler_cache$plans, find_witnesses = find_witnesses, witnesses = NULL,
    is_careful = FALSE, sites = utils::hashtab("identical"), traces = 0, records = 0,
    frees_counts = frees_counts
  ))
}

is_careful <- function() isTRUE(tape$plan$is_careful)

# Changes the plan so that the next trace may pass this obstacle. FALSE if nothing is left to try.
amend_plan <- function(plan, obstacle) {
  plan$traces <- plan$traces + 1
  plan$records <- plan$records + obstacle$records
  if (plan$traces > most_traces || plan$records > most_records) {
    return(FALSE)
  }
  if (!plan$is_careful) {
    plan$is_careful <- !obstacle$is_final || obstacle$is_conditional
    if (plan$is_careful) plan$witnesses <- plan$find_witnesses()
    return(plan$is_careful)
  }
  for (visit in if (nrow(plan$witnesses)) obstacle$visits) {
    site <- visit$site
    calls <- sum(unlist(eapply(site$neighbours, `[[`, "remedy")) %in% c("function", "code"))
    if (calls >= most_calls_within && visit$is_in_package && !visit$can_defer) next
    site$remedy <- Find(function(remedy) suits(remedy, visit, obstacle), site$remedies)
    if (!is.null(site$remedy)) {
      site$remedies <- setdiff(site$remedies, site$remedy)
      list2env(list(reason = obstacle$reason, label = visit$label), site)
      return(TRUE)
    }
  }
  FALSE
}

suits <- function(remedy, visit, obstacle) {
  if (remedy == "defer") {
    return(visit$can_defer)
  }
  !obstacle$is_final && visit$is_reached && (remedy == "unroll" || visit$site$allows_r)
}

# Sites ------------------------------------------------------------------------------------------

# R's own packages have no part that is worth a call of its own.
whole_packages <- c("base", "stats", "utils", "methods", "splines", "Matrix")

# What the rewriting of `f` needs to give it sites, or NULL if it has none.
site_book <- function(f, name) {
  home <- topenv(environment(f))
  if (!is_careful() || identical(home, topenv())) {
    return(NULL)
  }
  code <- list(formals(f), body(f))
  if (is.null(tape$plan$sites[[code]])) tape$plan$sites[[code]] <- new.env()
  list2env(list(
    sites = tape$plan$sites[[code]], count = 0, within = name,
    allows_r = !(isNamespace(home) && getNamespaceName(home) %in% whole_packages)
  ))
}

# The site of the next call that is rewritten, whose code is `written`. Each trace rewrites a
# function in the same order, so a site keeps its number.
next_site <- function(book, written, head, idle) {
  key <- as.character(book$count <- book$count + 1)
  if (is.null(book$sites[[key]])) {
    is_loop <- head %in% loop_heads
    is_syntax <- head %in% setdiff(names(rewriters), c("[", "[["))
    book$sites[[key]] <- list2env(list(
      plan = tape$plan$number, written = written, idle = idle || is_loop, within = book$within,
      allows_r = book$allows_r, neighbours = book$sites, remedy = NULL,
      remedies = c(
        if (is_loop) "unroll", if (!is_syntax) "function", "code", "defer",
        if (is_syntax && (idle || is_loop)) "recipe"
      )
    ))
  }
  book$sites[[key]]
}

# What a site is rewritten to. `value` is the promise of its ordinary trace.
at_site <- function(site, value) {
  # A rule may have kept a function that an earlier trace has rewritten.
  if (site$plan != tape$plan$number) {
    return(value)
  }
  # `open_visits()` finds this on R's stack.
  list2env(list(.atune_visit = list(site = site, path = reached())), environment())
  seed <- globalenv()$.Random.seed
  value <- switch(site$remedy %||% "none",
    `function` = call_function_in_r(site, substitute(value), parent.frame()),
    code = call_code_in_r(site, parent.frame()),
    recipe = leave_recipes(site, parent.frame()),
    defer = defer_path(site$reason),
    value
  )
  if (identical(seed, globalenv()$.Random.seed)) {
    return(value)
  }
  assign(".Random.seed", seed, globalenv())
  random_result(value)
}

# The sites that are being traced, innermost first, with what their remedies depend on.
open_visits <- function() {
  visits <- lapply(sys.frames(), get0, x = ".atune_visit", inherits = FALSE)
  # Within equations or an integrand, no value is known at a witness.
  if (tape$body_depth > 0) visits <- visits[seq_len(tape$body_depth)]
  visits <- Filter(Negate(is.null), visits)
  users <- NULL
  for (k in seq_along(visits)) {
    site <- visits[[k]]$site
    if (!nzchar(site$within)) users <- site
    holds <- holds_at_witnesses(visits[[k]]$path)
    visits[[k]] <- list(
      site = site, label = site_label(site, users), is_reached = any(holds),
      can_defer = is_rare(holds), is_in_package = !is.null(users) && !identical(site, users)
    )
  }
  rev(visits)
}

native_calls <- c(".C", ".Call", ".External", ".Fortran")

# A site's name for the user. `users` is the innermost site around it that the user wrote.
site_label <- function(site, users) {
  name_of <- function(site) {
    head <- deparse1(site$written[[1]])
    is_function <- grepl("^[[:alnum:]._:]+$", head) && !head %in% names(rewriters)
    paste0("`", if (is_function) paste0(head, "()") else shortened(site$written), "`")
  }
  if (identical(site, users)) {
    return(name_of(site))
  }
  outer <- if (is.null(users)) paste0("`", site$within, "()`") else name_of(users)
  is_native <- deparse1(site$written[[1]]) %in% native_calls
  paste(if (is_native) "the native code in" else "part of", outer)
}

# Rewritten code without the site around it.
unsited <- function(code) {
  if (is.call(code) && identical(code[[1]], quote(.atune_site))) code[[3]] else code
}
