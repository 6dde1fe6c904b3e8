# docker build -t imp-gym .
# docker run --rm --gpus all --user "$(id -u):$(id -g)" \
#     -v "$PWD:/data" -v imp-gym-cache:/cache imp-gym train env=zayas
#
# Leave out `--gpus all` on a machine without an NVIDIA GPU. PyTorch's wheel brings its own CUDA
# libraries, so the host needs only the driver and the NVIDIA Container Toolkit.
FROM python:3.11-slim

COPY constraints.txt pyproject.toml README.md LICENSE /src/
COPY imp_gym /src/imp_gym
COPY agents /src/agents
COPY conf /src/conf
RUN pip install --no-cache-dir -c /src/constraints.txt '/src[sb3,pettingzoo,sweep]'

# The named volume keeps compiled kernels and tables between runs. Any user may write to it.
RUN mkdir -m 1777 /cache
VOLUME /cache
ENV IMP_GYM_CACHE=/cache/imp-gym MPLCONFIGDIR=/cache/matplotlib
# `--user` gives an id without an account, and PyTorch asks for the user's name and home.
ENV USER=imp-gym HOME=/tmp
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility
WORKDIR /data
ENTRYPOINT ["imp-gym"]
CMD ["--help"]
