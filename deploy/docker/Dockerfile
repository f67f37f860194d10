# From the project's root:
#   docker buildx build --platform linux/amd64,linux/arm64 -f deploy/docker/Dockerfile .
# The full image has the compiler that SQLite needs where no binary can be downloaded.
FROM node:22-bookworm AS build
WORKDIR /app
COPY . .
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:22-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/gateway/profiles/built-in gateway/profiles/built-in
RUN install -d -o node -g node /data && usermod -aG dialout node
USER node
VOLUME /data
ENTRYPOINT ["node", "/app/dist/gateway/cli/main.js"]
CMD ["run", "--config", "/config/gateway.yaml"]
