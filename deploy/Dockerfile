# The image of driver and executor pods. Programs travel with each submission, so one image serves them all.
# From the folder of the package, after `npm run build` in a checkout:
#   docker build --file deploy/Dockerfile --tag REGISTRY/heddle:TAG .
ARG NODE_VERSION=22
FROM node:${NODE_VERSION}-slim

COPY dist /opt/heddle

# The base image's `node` user, by number so that Kubernetes can check runAsNonRoot.
USER 1000:1000

# Pods name their own command. This one is for trying the image: docker run IMAGE --version
ENTRYPOINT ["node", "/opt/heddle/cli.js"]
