# InfluxDB 2 and Grafana beside a hub. This file has never been run: see docs/influxdb.md for what was tested.
# Put INFLUXDB_PASSWORD, INFLUXDB_TOKEN and GRAFANA_PASSWORD into a file .env here, then: docker compose up -d
name: groundwatch

services:
  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    ports: ["127.0.0.1:8086:8086"]
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
      DOCKER_INFLUXDB_INIT_ORG: groundwatch
      DOCKER_INFLUXDB_INIT_BUCKET: groundwatch
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    depends_on: [influxdb]
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      INFLUXDB_TOKEN: ${INFLUXDB_TOKEN:?set it in .env}
    volumes:
      - grafana-data:/var/lib/grafana
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/provisioning/dashboards:ro

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:
