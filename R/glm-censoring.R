# Responses from `survival::Surv()`.

is_survival_call <- function(x, env) call_name(x) == "Surv" && !is_own_function(x, env)

# A call that works without the package attached. `Surv()` reads a status of 1 as censored only if
# it sees a 2, so the rows of new data could not be trusted to say which is meant.
frozen_survival <- function(x, columns, env) {
  check_installed("survival", "A `Surv()` response")
  x <- match.call(survival::Surv, x)
  x[[1]] <- quote(survival::Surv)
  made <- try_variable(x, columns, env)
  name <- if (is.null(x[["event"]])) "time2" else "event"
  status <- try_variable(x[[name]], columns, env)
  has_status <- isTRUE(attr(made, "type") %in% c("right", "left", "counting"))
  if (has_status && is.numeric(status)) {
    if (!all(status %in% c(0, 1, NA)) && !all(status %in% c(1, 2, NA))) {
      abort(
        "The status `", deparse1(x[[name]]), "` has the values ", enumerate(sort(unique(status))),
        ", and `Surv()` would drop some. Say which mean an event, as in `status == 2`."
      )
    }
    codes <- c(0, 1) + any(status == 2, na.rm = TRUE)
    x[[name]] <- bquote(base::match(.(x[[name]]), .(codes)) == 2)
  }
  x
}

survival_columns <- c("time", "end", "status", "entry")

# A matrix of finite numbers. The status is as for `type = "interval"`: 0 if the value lies above
# `time`, 1 if at it, 2 if below it, and 3 if between it and `end`.
plain_survival <- function(x) {
  type <- attr(x, "type")
  if (startsWith(type, "m") && length(attr(x, "states")) != 1) {
    abort(
      "The response has several kinds of event, since its status is a factor. Model one at a ",
      "time, as in `Surv(time, status == \"death\")`."
    )
  }
  x <- unclass(x)
  status <- x[, ncol(x)]
  is_late <- type %in% c("counting", "mcounting")
  time <- x[, 1 + is_late]
  plain <- cbind(
    time, if (type == "interval") ifelse(status == 3, x[, 2], time) else time,
    if (type == "left") 2 - status else status, if (is_late) x[, 1]
  )
  `dimnames<-`(plain, list(NULL, survival_columns[seq_len(ncol(plain))]))
}

is_survival <- function(y) {
  is.matrix(y) && ncol(y) > 2 && identical(colnames(y), survival_columns[seq_len(ncol(y))])
}

# The columns that `censored()` takes, and a value `y` that stands for each row in scales and plots.
censored_rows <- function(y, family, checked, wrong) {
  status <- y[, "status"]
  from <- ifelse(status == 2, -Inf, y[, "time"])
  to <- ifelse(status == 0, Inf, y[, "end"])
  entry <- if (ncol(y) > 3) y[, "entry"] else rep(-Inf, nrow(y))
  if (family$support != "real") {
    # Unless zeros have a chance of their own, to lie above zero says nothing.
    if (!family$is_inflated) from[which(from == 0 & to > 0)] <- entry[which(entry <= 0)] <- -Inf
    most <- if (family$support == "proportions") 1 else Inf
    is_impossible <- y[, "time"] < 0 | (status != 1 & from >= most) |
      (status == 2 & to == 0 & !family$is_inflated)
    if (any(is_impossible[checked])) {
      wrong(
        "must ", if (most == 1) "lie between 0 and 1" else "be positive", " for the ", family$label,
        " family, but has the value or limit ", y[checked, "time"][is_impossible[checked]][1], "."
      )
    }
  }
  list(y = (y[, "time"] + y[, "end"]) / 2, from = from, to = to, entry = entry)
}

warn_one_sided <- function(rows, name) {
  if (all(rows$to == Inf) || all(rows$from == -Inf)) {
    warn_data(
      "The response `", name, "` is censored on one side in every row, so only the priors bound ",
      "the model. Check which values of its status mean an event."
    )
  }
}

# Whether a row's value is not known exactly, or was seen only because it was large.
is_incomplete <- function(rows) {
  if (is.null(rows[["from"]])) logical(nrow(rows)) else rows$from != rows$to | rows$entry > -Inf
}

# The share of the rows that pin a value down. Censoring hides the spread of the others.
informative_share <- function(rows) {
  if (is.null(rows[["from"]])) {
    return(1)
  }
  max(stats::weighted.mean(rows$from > -Inf & rows$to < Inf, rows$weights), 0.05)
}
