# Fails if an R file calls a later layer, if a kind of model is named outside its own files, or if
# the core's imports run in a circle or against its layers. docs/architecture.md describes them.

layers <- c(
  "utils", "dist", "compile", "glm", "jags", "model", "sampler", "run", "fit", "atune", "methods"
)
files <- setdiff(list.files("R", "[.]R$", full.names = TRUE), "R/extendr-wrappers.R")
rank <- setNames(match(sub("[-.].*", "", basename(files)), layers), files)
code <- lapply(setNames(nm = files), function(file) as.list(parse(file, keep.source = FALSE)))
is_definition <- function(x) is.call(x) && identical(x[[1]], quote(`<-`)) && is.symbol(x[[2]])
defined <- lapply(
  code, function(all) vapply(Filter(is_definition, all), \(x) as.character(x[[2]]), "")
)
home <- setNames(rep(files, lengths(defined)), unlist(defined))
faults <- c(
  sprintf("%s is in no layer", files[is.na(rank)]),
  sprintf("`%s` is defined twice", names(home)[duplicated(names(home))])
)

kinds <- setdiff(unique(sub(".*[.]atune_", "", grep("[.]atune_", names(home), value = TRUE))),
                 c(
                   "model", "fit", "prior", "sampler", "summary", "block", "effects", "covariances",
                   "marginal"
                 ))
for (file in files) {
  used <- unlist(lapply(code[[file]], function(x) codetools::findGlobals(as.function(list(x)))))
  # update() runs the sampler again, and so closes the one loop that the interface has.
  used <- setdiff(intersect(used, names(home)), "atune")
  later <- used[which(rank[home[used]] > rank[[file]])]
  faults <- c(faults, sprintf("%s calls `%s` of %s", file, later, home[later]))
  text <- readLines(file)
  text <- text[!startsWith(text, "#")]
  named <- grepl(paste0("model\\$kind|atune_(", paste(kinds, collapse = "|"), ")\\b"), text)
  if (any(named) && !startsWith(basename(file), "model-")) {
    faults <- c(faults, paste(file, "names a kind of model"))
  }
}

# An import points at the file that defines the item, whichever module passes it on.
root <- "src/rust/core/src"
sources <- list.files(root, "[.]rs$", recursive = TRUE)
text <- vapply(sources, function(file) {
  sub("#\\[cfg\\(test\\)\\].*", "", paste(readLines(file.path(root, file)), collapse = "\n"))
}, "")
matches <- function(pattern, x) regmatches(x, gregexpr(pattern, x, perl = TRUE))[[1]]
items <- lapply(
  text, matches, pattern = "(?m)^(pub\\S* )?(struct|enum|trait|type|fn|const|static) \\K\\w+"
)
files_of <- function(module) {
  sources[sources == paste0(module, ".rs") | startsWith(sources, paste0(module, "/"))]
}
imports <- lapply(setNames(nm = sources), function(file) {
  unlist(lapply(matches("(?m)^(pub )?use \\K[^;]+", text[[file]]), function(path) {
    words <- matches("\\w+", path)
    folder <- switch(
      words[1], crate = ".", super = dirname(sub("/mod.rs$", "", file)), dirname(file)
    )
    if (!words[1] %in% c("crate", "super")) words <- c("self", words)
    inner <- sub("^[.]/", "", file.path(folder, words[2]))
    # The path leads as deep as it names modules.
    for (word in matches("\\w+", sub("[{].*", "", path))[-seq_len(1 + (words[1] != "self"))]) {
      if (length(files_of(file.path(inner, word)))) inner <- file.path(inner, word)
    }
    scope <- files_of(inner)
    if (!length(scope) && words[1] != "self") scope <- sources[dirname(sources) == folder]
    defines <- vapply(items[scope], function(names) any(names %in% words), NA)
    modules <- scope[sub("(/mod)?[.]rs$", "", scope) %in% c(
      file.path(inner, words), file.path(folder, words)
    )]
    setdiff(c(scope[defines], if (!any(defines)) modules), file)
  }))
})
# No folder of a chain may import a later one.
chains <- list(
  c("regression/", paste0("program/", c("graph/", "machine/", "passes/", "routines/")), "models/"),
  c("coordinates/", paste0("program/", c("graph/", "machine/", "passes/", "effects/"))),
  c("regression/", "program/", "jags/", "models/", "tuning/")
)
for (chain in chains) {
  place <- function(files) vapply(files, function(file) match(TRUE, startsWith(file, chain)), 0L)
  for (file in sources) {
    later <- imports[[file]][which(place(imports[[file]]) > place(file))]
    faults <- c(faults, sprintf("%s imports %s", file, later))
  }
}
repeat {
  leaves <- names(imports)[!vapply(imports, function(to) any(to %in% names(imports)), NA)]
  roots <- setdiff(names(imports), unlist(imports))
  if (!length(c(leaves, roots))) break
  imports <- imports[setdiff(names(imports), c(leaves, roots))]
}
if (length(imports)) {
  faults <- c(faults, paste("Imports run in a circle among", toString(names(imports))))
}

writeLines(faults)
quit(status = length(faults) > 0)
