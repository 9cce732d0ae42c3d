FROM python:3.13-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY migrations migrations
RUN python -m venv /opt/tailwatch \
    && /opt/tailwatch/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM python:3.13-slim
RUN useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin tailwatch \
    && install -d -o tailwatch -g tailwatch -m 700 /var/lib/tailwatch /var/cache/tailwatch
COPY --from=build /opt/tailwatch /opt/tailwatch
COPY docker/healthcheck.py /opt/tailwatch/healthcheck.py
# Kernels are compiled for the processor that runs them, so at the first start rather than here.
ENV PATH=/opt/tailwatch/bin:$PATH \
    TAILWATCH_DATA_DIR=/var/lib/tailwatch \
    NUMBA_CACHE_DIR=/var/cache/tailwatch
USER 10001
VOLUME /var/lib/tailwatch
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "/opt/tailwatch/healthcheck.py"]
ENTRYPOINT ["tailwatch"]
CMD ["serve", "--host", "0.0.0.0"]
