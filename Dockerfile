FROM python:3.11-slim

ENV PYTHONUNBUFFERED=1 PIP_NO_CACHE_DIR=1 LABREVIEW_HOME=/data
COPY requirements.txt /source/
RUN pip install -r /source/requirements.txt
COPY . /source
RUN pip install --no-deps /source \
    && useradd --system --uid 10001 labreview \
    && install -d -o labreview -m 700 /data

USER labreview
WORKDIR /data
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["labreview"]
CMD ["serve", "--host", "0.0.0.0"]
