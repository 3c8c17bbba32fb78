// Shows this gateway's own OpenAPI document in Swagger UI.

// Whatever precedes /docs, such as a stage, also precedes the API.
const BASE_URL = location.origin + location.pathname.replace(/\/docs\/*$/, "");

const at = (value, path) => path.reduce((inner, step) => inner[step], value);

/** With each `$ref` replaced by what it names. One that leads back into itself is left. */
function inlined(value, spec, trail) {
  if (Array.isArray(value)) return value.map((each) => inlined(each, spec, trail));
  if (!value || typeof value !== "object") return value;
  const { $ref: name, ...rest } = value;
  if (typeof name === "string" && !trail.includes(name)) {
    const target = at(spec, name.split("/").slice(1));
    return inlined({ ...target, ...rest, $$ref: name }, spec, [...trail, name]);
  }
  return Object.fromEntries(
    Object.entries(value).map(([key, each]) => [key, inlined(each, spec, trail)]),
  );
}

/** Swagger UI's own resolver takes seconds to open a route of so large an OpenAPI 3.1 document. */
const resolveSubtree = async (spec, path) => ({
  spec: inlined(at(spec, path), spec, []),
  errors: [],
});

SwaggerUIBundle({
  url: `${BASE_URL}/openapi.json`,
  domNode: document.querySelector("main"),
  plugins: [() => ({ fn: { resolveSubtree } })],
  deepLinking: true,
  filter: true,
  defaultModelRendering: "model",
  defaultModelExpandDepth: 2,
  // Each route shows its own schemas.
  defaultModelsExpandDepth: -1,
  // Or it would send the document's address to swagger.io.
  validatorUrl: null,
});
