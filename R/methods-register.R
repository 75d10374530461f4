.onLoad <- function(libname, pkgname) {
  for (generic in names(bayestestr_methods)) {
    register_if_defined("bayestestR", generic, bayestestr_methods[[generic]])
  }
  # Only newer versions have these generics. In NAMESPACE, they would stop an older one loading.
  register_if_defined("ggeffects", "get_predictions", ggeffects_predictions)
  register_if_defined("insight", "null_model", null_model_method)
  register_if_defined("rstantools", "loo_epred", loo_epred_method)
}

register_if_defined <- function(package, generic, method) {
  force(generic)
  force(method)
  register <- function(...) {
    home <- asNamespace(package)
    if (is.function(home[[generic]]) && "UseMethod" %in% all.names(body(home[[generic]]))) {
      for (class in c("atune_fit", "atune_window")) registerS3method(generic, class, method, home)
    }
  }
  setHook(packageEvent(package, "onLoad"), register)
  if (isNamespaceLoaded(package)) register()
}
