# The Supervisor builds this with nothing but this folder, so the source is fetched.
FROM node:22-bookworm AS build
# The publisher fills in the repository's git URL, and tags each version as v0.1.0 and so on.
ARG REPOSITORY=https://example.org/sdi12-gateway.git
ARG BUILD_VERSION
WORKDIR /app
RUN git clone --depth 1 --branch "v${BUILD_VERSION}" "${REPOSITORY}" . \
  && npm ci && npm prune --omit=dev --ignore-scripts && rm -rf .git test docs

FROM node:22-bookworm-slim
COPY --from=build /app /app
CMD ["node", "/app/dist/gateway/cli/main.js", "addon"]
