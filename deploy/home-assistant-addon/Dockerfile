# Needs the tarball from `npm pack` in this folder.
FROM node:22-bookworm AS build
COPY sdi12-gateway-*.tgz /tmp/
RUN npm install --global --prefix /opt/gateway /tmp/sdi12-gateway-*.tgz

FROM node:22-bookworm-slim
RUN apt-get update && apt-get install -y --no-install-recommends jq && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/gateway /opt/gateway
COPY run.sh /run.sh
ENV PATH=/opt/gateway/bin:$PATH
CMD ["sh", "/run.sh"]
