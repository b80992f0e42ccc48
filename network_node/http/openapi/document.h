// Gives the OpenAPI description, which the build makes from openapi.yaml.
#pragma once

namespace segue::http {

// A JSON object. It has no `servers`, since those depend on the request.
const char* OpenApiJson();

}  // namespace segue::http
