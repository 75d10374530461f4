# Columns as people hold them. `data` and `newdata` pass through the same two steps: `read_column()`
# before the formula sees them, and `plain_column()` after.

# Undoes what R would misread, but keeps the classes that a formula may use, such as dates.
read_column <- function(x, name) {
  if (inherits(x, "integer64")) {
    check_installed("bit64", paste0("The integer64 column `", name, "`"))
    values <- suppressWarnings(bit64::as.double.integer64(x))
    if (length(unique(values)) < length(unique(x))) {
      abort("`", name, "` has whole numbers too long to tell apart as doubles. ",
            "If they are labels, convert them with `as.character()`.")
    }
    return(values)
  }
  if (inherits(x, "POSIXlt")) {
    return(as.POSIXct(x))
  }
  without_codes(x, attributes(x))
}

# Survey files declare codes, such as 999, that stand for a missing answer.
without_codes <- function(x, declared) {
  codes <- declared[["na_values"]]
  range <- declared[["na_range"]]
  if ((is.null(codes) && is.null(range)) || is.factor(x)) {
    return(x)
  }
  values <- as.vector(unclass(x))
  coded <- values %in% codes
  if (length(range) == 2) coded <- coded | (values >= range[1] & values <= range[2])
  values[which(coded)] <- NA
  `attributes<-`(values, attributes(x))
}

column_type <- function(x) {
  classes <- c(date = "Date", time = "POSIXct", duration = "difftime", quantity = "units")
  known <- names(classes)[inherits(x, classes, which = TRUE) > 0]
  if (length(known)) {
    known[1]
  } else if (is.factor(x) || is.character(x)) {
    "category"
  } else if (is.logical(x)) {
    "logical"
  } else if (is.numeric(x)) {
    "number"
  } else {
    class(x)[1]
  }
}

# What is remembered of a column.
column_form <- function(x) {
  list(
    type = column_type(x), levels = levels(x), ordered = is.ordered(x), text = is.character(x),
    units = attr(x, "units"), zone = attr(x, "tzone")[1], names = colnames(x), width = NCOL(x),
    labelling = if (inherits(x, "haven_labelled")) {
      attributes(x)[intersect(names(attributes(x)), c("class", "labels", "na_values", "na_range"))]
    }
  )
}

# Brings a new column into the form that the fit saw, as far as that has one meaning. Text
# has no levels, so its `fitted` values stand for them.
conform_column <- function(x, form, name, fitted = NULL) {
  if (is.logical(x) && all(is.na(x)) && form$type != "logical") x <- blank_column(x, form)
  if (!is.null(form$labelling)) x <- with_labelling(x, form$labelling)
  x <- in_column_order(without_codes(x, form$labelling), form$names, name)
  type <- column_type(x)
  if (form$type == "category") {
    return(conform_category(x, form, fitted))
  }
  if (form$type %in% c("date", "time") && type %in% c("date", "time", "category")) {
    return(conform_moment(x, form, name))
  }
  if (form$type == type && type %in% c("duration", "quantity")) {
    return(tryCatch(`units<-`(x, form$units), error = function(e) abort_other_type(x, form, name)))
  }
  if (!type %in% c(form$type, "number", "logical", "category")) abort_other_type(x, form, name)
  x
}

# New data may give a labelled column's codes, or what they stand for.
with_labelling <- function(x, labelling) {
  codes <- labelling[["labels"]]
  if (column_type(x) == "category" && !inherits(x, "haven_labelled") && !is.null(names(codes))) {
    x <- label_text(as.character(x))
    known <- label_text(unname(codes))
    meant <- match(x, utf8_text(names(codes)))
    named <- !is.na(meant) & !(is.character(codes) & x %in% known)
    x[named] <- known[meant[named]]
    x <- with_number_type(x, unname(codes))
    if (is.numeric(codes) && !is.numeric(x)) {
      return(x)
    }
  }
  if (is.atomic(x) && is.null(attributes(x))) attributes(x) <- labelling
  x
}

blank_column <- function(x, form) {
  x <- x + NA_real_
  switch(form$type, date = .Date(x), time = .POSIXct(x), duration = .difftime(x, form$units), x)
}

abort_other_type <- function(x, form, name) {
  told <- function(form) {
    paste0(form$type, if (length(form$units)) paste0(" (", format(form$units)[1], ")"),
           if (form$width > 1) paste(" with", form$width, "columns"))
  }
  abort("`newdata` does not fit the model: `", name, "` is a ", told(column_form(x)),
        ", but was fitted as a ", told(form), ". Convert it.")
}

in_column_order <- function(x, names, name) {
  given <- colnames(x)
  if (is.null(names) || is.null(given) || identical(given, names)) {
    return(x)
  }
  if (!setequal(given, names) || anyDuplicated(given) || anyDuplicated(names)) {
    abort("`", name, "` in `newdata` has the columns ", quoted(given), ", but was fitted with ",
          quoted(names), ". Use those names, or none.")
  }
  x[, names, drop = FALSE]
}

# New values become further levels, so the codes of the old ones stay.
conform_category <- function(x, form, fitted) {
  if (!is.null(dim(x)) || (inherits(x, "haven_labelled") && !is.null(form$labelling))) {
    return(x)
  }
  x <- as_known(x, form$levels %||% unique(as.character(unclass(fitted))))
  if (form$text) x else factor(x, union(form$levels, x[!is.na(x)]), exclude = NULL,
                               ordered = form$ordered)
}

# A date is the start of that day on the time's own clock.
conform_moment <- function(x, form, name) {
  zone <- if (form$type == "date") "UTC" else form$zone %||% ""
  if (column_type(x) == "category") {
    x <- read_moments(as.character(x), zone, name)
  } else if (inherits(x, "Date") && form$type == "time") {
    x <- as.POSIXct(format(x), zone, format = "%Y-%m-%d")
  } else if (inherits(x, "POSIXct") && form$type == "date") {
    x <- as.POSIXct(format(x, "%Y-%m-%d %H:%M:%OS6"), zone, format = "%Y-%m-%d %H:%M:%OS")
  }
  if (inherits(x, "Date")) {
    x
  } else if (form$type == "date") {
    .Date(as.double(x) / 86400)
  } else {
    .POSIXct(as.double(x), zone)
  }
}

read_moments <- function(text, zone, name) {
  whole <- sub("^([^ ]*)$", "\\1 00:00", sub("T", " ", text, fixed = TRUE))
  whole <- sub("( \\d+:\\d+)$", "\\1:00", whole)
  moments <- as.POSIXct(whole, zone, format = "%Y-%m-%d %H:%M:%OS")
  unread <- !is.na(text) & (is.na(moments) | !grepl("^\\d{4}-[-0-9 :.]*$", whole))
  if (any(unread)) {
    abort("`", name, "` in `newdata` has the text \"", text[unread][1], "\", but was fitted as a ",
          "date or time. Write it as 2024-01-31, or convert it with `as.Date()`.")
  }
  moments
}

# Categories stay. All else becomes bare numbers, through its own class's method.
plain_column <- function(x) {
  if (is.factor(x) || !is.object(x)) {
    return(x)
  }
  if (is.character(x) || is.logical(x)) {
    return(`attributes<-`(x, attributes(x)[intersect(names(attributes(x)), c("dim", "dimnames"))]))
  }
  values <- as.double(if (inherits(x, "haven_labelled")) unclass(x) else x)
  if (is.matrix(x)) matrix(values, nrow(x), dimnames = list(NULL, colnames(x))) else values
}

# Unlike `list2DF()`, it takes columns that are matrices or data frames.
as_frame <- function(columns) {
  structure(columns, class = "data.frame", row.names = seq_len(NROW(columns[[1]])))
}

take_rows <- function(x, rows) if (length(dim(x)) == 2) x[rows, , drop = FALSE] else x[rows]
